//! The seam between a core and whatever does I/O for it. Each link and each device is a [`Driver`], which a supervised
//! actor starts again whenever it fails or panics.

use std::pin::Pin;
use std::rc::Rc;
use std::time::{Duration, Instant};

use actix::{
    Actor, ActorContext, ActorFutureExt, AsyncContext, Context, Handler, Message, Recipient, Supervised, Supervisor,
    WrapFuture,
};
use tokio::sync::mpsc;

/// The size of every mailbox. A tick brings a handful of messages, or some 35 when a diver surfaces and reports.
pub const MAILBOX: usize = 256;
/// The pause before a failed driver runs again. Short enough not to trip a vehicle's one-second watchdog.
const REST: Duration = Duration::from_millis(250);
/// A driver that fails again within this time is taken to have the same fault, which is not reported twice.
const SETTLED: Duration = Duration::from_secs(10);

/// One run of a driver. It ends with what went wrong, or with `Ok` when its work is done for good.
pub type DriverRun = Pin<Box<dyn Future<Output = Result<(), String>>>>;
/// The core's requests to a driver. Requests made before the driver last restarted are discarded.
pub type Orders<Order> = mpsc::Receiver<Order>;

pub trait Driver<Order, News: Send + 'static> {
    /// A name for the operator, such as "the modem on /dev/ttyUSB0".
    fn name(&self) -> String;

    /// Opens the device, then carries out `orders` and sends its events to `core`. It must never block the thread.
    fn run(&self, orders: Orders<Order>, core: Inlet<News>) -> DriverRun;
}

/// A fault of a link or a device, to be reported to the operator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault(pub String);

/// Wraps any value as an actix message.
pub struct Mail<T>(pub T);

impl<T> Message for Mail<T> {
    type Result = ();
}

/// A handle for sending to a core's mailbox.
pub struct Inlet<News: Send + 'static>(Recipient<Mail<News>>);

impl<News: Send + 'static> Inlet<News> {
    pub fn new(core: Recipient<Mail<News>>) -> Self {
        Self(core)
    }

    /// Returns once the core has handled the message, so no sender outruns the core.
    pub async fn send(&self, news: News) {
        let _ = self.0.send(Mail(news)).await;
    }

    /// Sends without waiting. For a sender that cannot wait, and whose rate is bounded by other means.
    pub fn post(&self, news: News) {
        self.0.do_send(Mail(news));
    }
}

impl<News: Send + 'static> Clone for Inlet<News> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// A handle for sending orders to a driver. It never waits: an order is dropped if the driver's queue is full.
pub struct Outlet<Order>(Rc<dyn Fn(Order)>);

impl<Order: 'static> Outlet<Order> {
    /// An outlet that discards every order, for a device that is not fitted.
    pub fn nowhere() -> Self {
        Self(Rc::new(drop))
    }

    pub fn send(&self, order: Order) {
        (self.0)(order);
    }

    /// An outlet to the same driver for one kind of its orders.
    pub fn of<Part>(&self, wrap: impl Fn(Part) -> Order + 'static) -> Outlet<Part> {
        let whole = Rc::clone(&self.0);
        Outlet(Rc::new(move |part| whole(wrap(part))))
    }
}

/// Starts a driver under supervision, in the running actix system.
pub fn supervise<Order, News>(driver: Box<dyn Driver<Order, News>>, core: Inlet<News>) -> Outlet<Order>
where
    Order: Send + 'static,
    News: From<Fault> + Send + 'static,
{
    let tender = Supervisor::start(|_| DriverActor { driver: driver.into(), core, orders: None, failed: None });
    Outlet(Rc::new(move |order| drop(tender.try_send(Mail(order)))))
}

/// The actor that owns a driver.
struct DriverActor<Order, News: Send + 'static> {
    driver: Rc<dyn Driver<Order, News>>,
    core: Inlet<News>,
    orders: Option<mpsc::Sender<Order>>,
    failed: Option<Instant>,
}

impl<Order: 'static, News: From<Fault> + Send + 'static> Actor for DriverActor<Order, News> {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.set_mailbox_capacity(MAILBOX);
        let (sender, orders) = mpsc::channel(MAILBOX);
        self.orders = Some(sender);
        let (driver, core) = (Rc::clone(&self.driver), self.core.clone());
        // Actix does not catch a panic, so the driver runs in a task of its own, which this actor watches.
        let life = actix::spawn(async move { driver.run(orders, core).await });
        context.spawn(life.into_actor(self).map(|ended, tender, context| {
            let Err(why) = ended.unwrap_or_else(|panic| Err(panic.to_string())) else { return };
            if tender.failed.replace(Instant::now()).is_none_or(|last| last.elapsed() > SETTLED) {
                tender.core.post(Fault(format!("{} has failed, and is restarted: {why}", tender.driver.name())).into());
            }
            context.run_later(REST, |_, context| context.stop());
        }));
    }
}

impl<Order: 'static, News: From<Fault> + Send + 'static> Supervised for DriverActor<Order, News> {}

impl<Order: 'static, News: From<Fault> + Send + 'static> Handler<Mail<Order>> for DriverActor<Order, News> {
    type Result = ();

    fn handle(&mut self, Mail(order): Mail<Order>, _: &mut Context<Self>) {
        if let Some(orders) = &self.orders {
            let _ = orders.try_send(order);
        }
    }
}
