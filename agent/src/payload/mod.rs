//! What a vehicle carries for its users: their samples, and the parcels that they send and receive. Nothing here steers it.

mod channels;
mod track;

use shoal_files::payload::{Found, Parcel, Request, find_station};
use shoal_protocol::acoustic::{Schedule, Station};
use shoal_protocol::message::Event;
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::payload::{Bundle, Contact, Content, Item, Link, Place, Post, Stamp};
use shoal_protocol::time::Time;

use crate::io::Output;
use crate::news::News;
use channels::Channels;
use track::Track;

#[derive(Default)]
pub(crate) struct Payload {
    /// All that survives a restart.
    pub(crate) post: Post,
    channels: Channels,
    track: Track,
    /// Whether readings go before parcels in the next bundle. They take turns, so that neither starves the other.
    readings_lead: bool,
}

/// What is needed to fill a bundle.
pub(crate) struct Outlook<'a> {
    pub(crate) mission: &'a Mission,
    pub(crate) schedule: &'a Schedule,
    /// The link that is in use to each member.
    pub(crate) link_to: &'a dyn Fn(Station) -> Link,
    pub(crate) now: Time,
}

impl Payload {
    /// Due at each tick in the water. `work_s` is the time since the last, if the vehicle's instruments should be on.
    pub(crate) fn follow(
        &mut self,
        mission: &Mission,
        now: Time,
        place: Place,
        work_s: Option<f64>,
        news: &mut Vec<News>,
    ) {
        self.track.add(now, place);
        work_s.into_iter().for_each(|dt| self.channels.note_work(mission, dt, news));
    }

    pub(crate) fn sample(
        &mut self,
        mission: &Mission,
        now: Time,
        age_s: f64,
        values: &[(String, f64)],
        out: &mut Vec<Output>,
    ) {
        out.extend(self.channels.take(mission, &self.track, now, now - age_s, values).into_iter().map(Output::Sampled));
    }

    pub(crate) fn request(
        &mut self,
        mission: &Mission,
        me: VehicleId,
        now: Time,
        request: &Request,
        out: &mut Vec<Output>,
    ) {
        match request {
            Request::Samples { age_s, values } => self.sample(mission, now, *age_s, values, out),
            Request::Taken(serials) => self.post.note_taken(serials),
            Request::Send { age_s, parcel, terms } => {
                let sent = address(mission, me, parcel, self.track.stamp(now - *age_s)).and_then(|(to, content)| {
                    self.post.send(mission, to, &content, terms, now).map_err(|refusal| refusal.to_string())
                });
                out.push(Output::Accepted(sent.map(|(number, _)| number)));
            }
        }
    }

    pub(crate) fn has_traffic(&self) -> bool {
        self.post.has_traffic() || self.channels.has_traffic()
    }

    /// Fills so many bytes with what is due on a link.
    pub(crate) fn bundle(&mut self, link: Link, room: usize, outlook: &Outlook, news: &mut Vec<News>) -> Vec<u8> {
        let &Outlook { mission, schedule, link_to, now } = outlook;
        let (mut bundle, reaches_ship) = (Bundle::new(mission, room), link_to(Station::Ship) == link);
        if link == Link::Radio {
            self.post.greet_ship(&mut bundle, now);
        }
        self.post.answer(&mut bundle, link, link_to);
        self.readings_lead ^= true;
        if reaches_ship && self.readings_lead {
            self.channels.fill(&mut bundle, false, now);
        }
        self.post.fill(&mut bundle, link, link_to, schedule, now);
        if reaches_ship {
            [false, true].into_iter().for_each(|repeats| self.channels.fill(&mut bundle, repeats, now));
        }
        if reaches_ship && link == Link::Sound {
            self.channels.note_frame(news);
        }
        bundle.finish()
    }

    /// Takes what a bundle has for this vehicle. Returns whether it has anything for the ship.
    pub(crate) fn receive(
        &mut self,
        mission: &Mission,
        me: VehicleId,
        from: Station,
        bytes: &[u8],
        by: (Link, Time),
        now: Time,
    ) -> bool {
        let items = Bundle::unpack(mission, now, bytes).unwrap_or_default();
        for item in items.iter().filter(|item| item.to() == Station::Vehicle(me)) {
            self.post.receive(mission, from, item, by, now);
        }
        items.iter().map(Item::to).any(|to| to == Station::Ship)
    }

    pub(crate) fn deliver(&mut self, now: Time, news: &mut Vec<News>, out: &mut Vec<Output>) {
        out.extend(Some(self.post.take_deliveries(now)).filter(|all| !all.is_empty()).map(Output::Deliver));
        news.extend(
            self.post
                .take_alarm()
                .map(|text| News { kind: Event::ALARM, text: format!("{text}. Connect its payload") }),
        );
    }

    /// Each channel's latest value, as a condition sees it.
    pub(crate) fn values<'a>(&self, mission: &'a Mission, now: Time) -> Vec<(&'a str, f64)> {
        self.channels.values(mission, now)
    }

    /// The latest value of a plume's channel and where its water was met, once a second.
    pub(crate) fn trace(&mut self, mission: &Mission, name: &str, now: Time) -> Option<(f64, Place)> {
        self.channels.trace(mission, name, now).and_then(|(value, stamp)| Some((value, stamp.place?)))
    }
}

/// Whom a parcel is for, and what it holds. `stamp` is the vehicle's own.
fn address(mission: &Mission, me: VehicleId, parcel: &Parcel, stamp: Stamp) -> Result<(Station, Content), String> {
    let content = match parcel.clone() {
        Parcel::Message { to, bytes } => {
            let to = Some(find_station(mission, &to)?).filter(|to| *to != Station::Vehicle(me));
            return Ok((to.ok_or("that is this vehicle. Send it to another, or to `ship`.")?, Content::Message(bytes)));
        }
        Parcel::Picture { number, bytes } => Content::Picture { number, taken: stamp, bytes },
        Parcel::Contact(found) => Content::Contact(locate(mission, found, stamp)?),
        Parcel::Reply(content) => content,
    };
    Ok((Station::Ship, content))
}

fn locate(mission: &Mission, found: Found, own: Stamp) -> Result<Contact, String> {
    let position = found.position(mission.site.origin).transpose()?.or(own.place.map(|place| place.position));
    let place = Place {
        position: position.ok_or("the vehicle does not know where it was then. Give the contact's `lat` and `lon`.")?,
        depth_m: found.depth_m.or(own.place.map(|place| place.depth_m)).unwrap_or(0.0),
        radius95_m: found.radius95_m.or(own.place.map(|place| place.radius95_m)).unwrap_or(0.0),
    };
    Ok(Contact {
        seen: Stamp { place: Some(place), ..own },
        label: found.label,
        confidence: found.confidence.unwrap_or(1.0),
    })
}
