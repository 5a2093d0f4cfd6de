//! A driver that panics, in an agent that runs on the system's clock.

use std::cell::Cell;
use std::rc::Rc;

use shoal_agent::Drive;
use shoal_agent::live::{self, Devices, News, Settings};
use shoal_shared::acoustic::Transmission;
use shoal_shared::driver::{Driver, Inlet, Life, Orders};
use shoal_shared::keys::Credentials;

use crate::fleet::{Fleet, assert_says};

/// Counts its lives, each of which ends in a panic.
struct BrokenModem(Rc<Cell<u32>>);
/// Counts the drives that it is given.
struct Vehicle(Rc<Cell<u32>>);

impl Driver<Transmission, News> for BrokenModem {
    fn name(&self) -> String {
        "the modem".to_owned()
    }

    fn run(&self, _: Orders<Transmission>, _: Inlet<News>) -> Life {
        self.0.update(|lives| lives + 1);
        Box::pin(async { panic!("a bug in the driver") })
    }
}

impl Driver<Option<Drive>, News> for Vehicle {
    fn name(&self) -> String {
        "the vehicle".to_owned()
    }

    fn run(&self, mut orders: Orders<Option<Drive>>, _: Inlet<News>) -> Life {
        let drives = Rc::clone(&self.0);
        Box::pin(async move {
            while orders.recv().await.is_some() {
                drives.update(|drives| drives + 1);
            }
            Ok(())
        })
    }
}

#[test]
fn a_panicking_driver_is_restarted_and_reported_while_control_goes_on() {
    let fleet = Fleet::new();
    let (mut coordinator, ship) = fleet.coordinator("");
    let (lives, drives) = (Rc::new(Cell::new(0)), Rc::new(Cell::new(0)));
    let mut devices = Devices { vehicle: Some(Box::new(Vehicle(Rc::clone(&drives)))), ..Devices::default() };
    devices.modem = Some(Box::new(BrokenModem(Rc::clone(&lives))));
    let credentials = Credentials::of_vehicle(&fleet.path("keys/x1.key")).unwrap();
    let settings = Settings { credentials, ship, state: fleet.path("x1"), logs: fleet.path("logs"), devices };

    let told = std::thread::spawn(move || coordinator.says("the modem has failed, and is restarted"));
    let enough = async {
        while !(told.is_finished() && lives.get() >= 3 && drives.get() >= 5) {
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
    };
    actix::System::new().block_on(live::run(settings, enough)).unwrap();
    assert_says(&told.join().unwrap(), "a bug in the driver");
}
