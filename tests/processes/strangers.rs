//! Keys that do not belong: each is turned away and counted, and admits nobody.

use std::fs;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use shoal_io::driver::{Fault, Inlet, Mail, supervise};
use shoal_io::keys::Credentials;
use shoal_io::link::{Air, Arrival, Call, Caller, Listener, Reply};
use shoal_protocol::binary;
use shoal_protocol::message::FromVehicle;
use tokio::sync::oneshot;

use crate::fleet::{Fleet, Process, assert_says};

/// Stands in for a core, where a test holds one end of the link itself.
struct Nobody;
struct Ignored;

impl Actor for Nobody {
    type Context = Context<Self>;
}

impl Handler<Mail<Ignored>> for Nobody {
    type Result = ();

    fn handle(&mut self, _: Mail<Ignored>, _: &mut Context<Self>) {}
}

macro_rules! ignore {
    ($($news:ty),*) => { $(impl From<$news> for Ignored { fn from(_: $news) -> Self { Self } })* };
}
ignore!(Fault, Reply, Arrival);

/// Keeps the actor system turning while `wait` blocks.
async fn meanwhile<T: Send + 'static>(wait: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, done) = oneshot::channel();
    std::thread::spawn(move || sender.send(wait()));
    done.await.unwrap()
}

/// Calls the coordinator with keys that `shoal agent` would not take, or says what it would not, until refused.
fn refusal(own: &Credentials, ship: &str, message: Vec<u8>, mut coordinator: Process) -> String {
    actix::System::new().block_on(async {
        let caller = Box::new(Caller::new(own, ship, Air::default()).unwrap());
        let radio = supervise(caller, Inlet::<Ignored>::new(Nobody.start().recipient()));
        actix::spawn(async move {
            loop {
                radio.send(Call::Tick { now: shoal_io::clock::Clock::new(false).now(), antenna_up: true });
                radio.send(Call::Send(message.clone()));
                tokio::time::sleep(Duration::from_millis(200)).await;
            }
        });
        meanwhile(move || first_refusal(coordinator.says("(1 so far)"), coordinator)).await
    })
}

fn first_refusal(line: String, coordinator: Process) -> String {
    let said = coordinator.stop();
    assert!(!said.contains("is admitted"), "{said}");
    line
}

fn refusal_of_agent(fleet: &Fleet, keys: &str) -> String {
    let (mut coordinator, ship) = fleet.coordinator("--new");
    let _agent = fleet.agent(keys, &ship, "");
    first_refusal(coordinator.says("(1 so far)"), coordinator)
}

#[test]
fn another_fleets_vehicle_is_refused_even_if_it_trusts_this_fleet() {
    let fleet = Fleet::new();
    fleet.run("keys new puddle.toml --dir other", 0);
    assert_says(&refusal_of_agent(&fleet, "other/x1.key"), "another fleet's keys");

    let [own, other] = ["keys/x1.key", "other/x1.key"].map(|file| fleet.read(file));
    let spliced = [own.split_once("\ncertificate =").unwrap().0, other.split_once("\ncertificate =").unwrap().1];
    fs::write(fleet.path("other/x1.key"), spliced.join("\ncertificate =")).unwrap();
    assert_says(&refusal_of_agent(&fleet, "other/x1.key"), "not one of this fleet's vehicles");
}

#[test]
fn a_revoked_vehicle_is_refused_and_one_with_the_old_acoustic_key_stays_aboard() {
    let fleet = Fleet::new();
    for name in ["x1", "x2"] {
        fs::copy(fleet.path(&format!("keys/{name}.key")), fleet.path(name)).unwrap();
    }
    fleet.run("keys revoke x1", 0);
    assert_says(&refusal_of_agent(&fleet, "x1"), "the keys of x1 are revoked");

    let (mut coordinator, ship) = fleet.coordinator("");
    fleet.agent("x2", &ship, "").says("acoustic key is not the ship's");
    let _renewed = fleet.agent("keys/x2.key", &ship, "");
    coordinator.wait_for("x2 cannot be heard by sound");
    coordinator.wait_for("x2 is admitted");
}

#[test]
fn a_second_certificate_for_an_admitted_name_is_refused() {
    let fleet = Fleet::new();
    let (mut coordinator, ship) = fleet.coordinator("");
    let first = fleet.agent("keys/x1.key", &ship, "");
    coordinator.says("x1 is admitted");
    fleet.run("keys revoke x1 --keep-acoustic-key", 0);
    fleet.run("keys add x1", 0);
    let _second = fleet.agent("keys/x1.key", &ship, "--state second");
    assert_says(&coordinator.says("(1 so far)"), "another vehicle has been admitted under that name");
    assert!(!first.stop().contains("no radio link"));
}

#[test]
fn a_vehicle_cannot_speak_as_another_nor_send_a_giant_nor_can_the_ships_keys_call() {
    let fleet = Fleet::new();
    let [x1, x2] = ["keys/x1.key", "keys/x2.key"].map(|file| Credentials::of_vehicle(&fleet.path(file)).unwrap());
    let ships = Credentials::of_coordinator(&fleet.path("keys/coordinator.key")).unwrap();
    let hello = binary::encode(&FromVehicle::Hello(x2.identity().clone()));
    for (own, message, why) in [
        (&x1, hello.clone(), "claims to be another vehicle"),
        (&x1, vec![1; 200_000], "claims 200000 bytes"),
        (&ships, hello, "not one of this fleet's vehicles"),
    ] {
        let (coordinator, ship) = fleet.coordinator("--new");
        assert_says(&refusal(own, &ship, message, coordinator), why);
    }
}

#[test]
fn an_agent_does_not_take_a_vehicle_for_the_ship() {
    let fleet = Fleet::new();
    assert_says(&fleet.run("coordinator puddle.toml --keys keys/x2.key", 2), "the keys of the vehicle x2");
    let said = actix::System::new().block_on(async {
        let x2 = Credentials::of_vehicle(&fleet.path("keys/x2.key")).unwrap();
        let impostor = Listener::bind(&x2, "127.0.0.1:0".parse().unwrap(), &fleet.path("uploads")).unwrap();
        let mut agent = fleet.agent("keys/x1.key", &impostor.address().to_string(), "");
        let _running = supervise(Box::new(impostor), Inlet::<Ignored>::new(Nobody.start().recipient()));
        meanwhile(move || agent.says("(1 so far)")).await
    });
    assert_says(&said, "is not this fleet's coordinator");
}
