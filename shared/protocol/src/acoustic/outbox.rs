//! What waits for a turn on the acoustic link.

use super::Section;
use crate::time::Time;

/// A bounded queue by priority, in which a newer message on a subject replaces the older.
#[derive(Clone, Debug)]
pub struct Outbox<Subject, Message> {
    capacity: usize,
    /// Within a priority, the one that has waited longest comes first.
    waiting: Vec<Waiting<Subject, Message>>,
}

#[derive(Clone, Debug)]
struct Waiting<Subject, Message> {
    subject: Subject,
    message: Message,
    priority: u8,
    expires: Time,
}

impl<Subject: PartialEq, Message> Outbox<Subject, Message> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, waiting: Vec::new() }
    }

    /// Higher priorities go first.
    pub fn post(&mut self, subject: Subject, message: Message, priority: u8, expires: Time) {
        let new = Waiting { subject, message, priority, expires };
        // A replacement keeps its place, or a subject that is often renewed would never reach the front.
        match self.waiting.iter_mut().find(|waiting| waiting.subject == new.subject) {
            Some(old) => *old = new,
            None => self.waiting.push(new),
        }
        if self.waiting.len() > self.capacity {
            let least = (0..self.waiting.len()).min_by_key(|&i| self.waiting[i].priority).unwrap_or(0);
            self.waiting.remove(least);
        }
    }

    pub fn next(&mut self, now: Time) -> Option<Message> {
        self.next_that(now, |_| true)
    }

    /// The most urgent message that `fits`. The others go on waiting.
    pub fn next_that(&mut self, now: Time, fits: impl Fn(&Message) -> bool) -> Option<Message> {
        self.waiting.retain(|waiting| waiting.expires >= now);
        let fitting = self.waiting.iter().enumerate().filter(|(_, waiting)| fits(&waiting.message));
        let (index, _) = fitting.min_by_key(|(_, waiting)| std::cmp::Reverse(waiting.priority))?;
        Some(self.waiting.remove(index).message)
    }
}

impl Outbox<super::Subject, Section> {
    pub fn post_section(&mut self, section: Section, expires: Time) {
        let (subject, priority) = (section.subject(), section.priority());
        self.post(subject, section, priority, expires);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_status_replaces_the_older_and_is_sent_once() {
        let mut outbox = Outbox::new(4);
        outbox.post("status", 1, 0, Time(9.0));
        outbox.post("status", 2, 0, Time(9.0));
        assert_eq!([outbox.next(Time(0.0)), outbox.next(Time(0.0))], [Some(2), None]);
    }

    #[test]
    fn the_urgent_go_first_unless_they_have_expired() {
        let mut outbox = Outbox::new(4);
        outbox.post("fix", 'f', 0, Time(99.0));
        outbox.post("a", 'a', 1, Time(10.0));
        outbox.post("b", 'b', 1, Time(99.0));
        assert_eq!([11.0, 12.0, 13.0].map(|s| outbox.next(Time(s))), [Some('b'), Some('f'), None]);
    }

    #[test]
    fn a_full_outbox_drops_the_oldest_of_the_least_urgent() {
        let mut outbox = Outbox::new(2);
        for (subject, priority) in [(1, 1), (2, 0), (3, 0)] {
            outbox.post(subject, subject, priority, Time(9.0));
        }
        assert_eq!([(); 3].map(|()| outbox.next(Time(0.0))), [Some(1), Some(3), None]);
    }
}
