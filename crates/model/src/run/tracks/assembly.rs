//! From the samples of followed droplets at each step to the rows of their tracks.

use std::collections::HashMap;

use mizzle_core::Result;
use mizzle_core::random::scramble;
use mizzle_formats::{ArchiveGroup, ArchiveReader};

use crate::model::track_sample::event::*;
use crate::model::track_sample::*;

/// The group of a checkpoint.
const NAME: &str = "tracks";

/// All tracks at one step.
#[derive(Clone)]
struct Frame {
    step: f64,
    time: f64,
    is_row: f64,
    /// The sample of each, or NaN if its droplet is gone. Its position is not wrapped.
    samples: Vec<f64>,
}

/// A row needs the velocities of the step after it too, so it is always one step behind.
#[derive(Clone)]
pub struct Assembly {
    /// Of the droplets that the case chose.
    pub description: String,
    pub ids: Vec<u64>,
    /// A digest of the first frame, which tells these tracks from those of another run.
    pub identity: u64,
    /// Of the drop that each is now part of.
    pub following: Vec<u64>,
    /// The last two, if there are so many.
    frames: Vec<Frame>,
    /// Whether each has merged in the step before the last frame.
    has_merged: Vec<u64>,
    /// How often each has merged and been relocated since the last row, up to the frame before the last.
    marks: Vec<[f64; 2]>,
    /// Those that it has given, all of which are of steps before the `end`.
    pub rows: u64,
    pub end: u64,
}

impl Assembly {
    pub fn new(description: String, ids: Vec<u64>) -> Self {
        let (has_merged, marks) = (vec![0; ids.len()], vec![[0.0; 2]; ids.len()]);
        Self {
            description,
            following: ids.clone(),
            ids,
            identity: 0,
            frames: Vec::new(),
            has_merged,
            marks,
            rows: 0,
            end: 0,
        }
    }

    /// Takes the `samples` of a step, each of that `width` and by rising id, in a box of that `side`. Returns any row of the step before.
    pub fn add(
        &mut self,
        (step, time, is_row): (u64, f64, bool),
        samples: &[&[f64]],
        width: usize,
        side: f64,
    ) -> Option<Vec<f64>> {
        let mut frame =
            Frame { step: step as f64, time, is_row: is_row.into(), samples: vec![f64::NAN; width * self.ids.len()] };
        for (track, (own, &id)) in frame.samples.chunks_mut(width).zip(&self.following).enumerate() {
            let Ok(found) = samples.binary_search_by(|sample| sample[ID].total_cmp(&(id as f64))) else { continue };
            own.copy_from_slice(samples[found]);
            let Some(last) = self.frames.last() else {
                own[EVENTS] = (own[EVENTS] as u8 & STARTS).into();
                continue;
            };
            // The image of its place that is nearest to where its velocity has taken it.
            let before = &last.samples[track * width..];
            own[EVENTS] += f64::from(if before[EVENTS] as u8 & STARTS > 0 { CATCHES_UP } else { 0 });
            // One that was absent has been seeded anew.
            for axis in (0..3).filter(|_| !before[POSITION].is_nan()) {
                let moved = before[VELOCITY + axis].midpoint(own[VELOCITY + axis]) * (time - last.time);
                own[POSITION + axis] +=
                    side * ((before[POSITION + axis] + moved - own[POSITION + axis]) / side).round();
            }
        }
        frame
            .samples
            .chunks_mut(width)
            .zip(&mut self.has_merged)
            .for_each(|(own, has_merged)| own[EVENTS] += f64::from(MERGED) * std::mem::take(has_merged) as f64);
        if self.frames.is_empty() {
            self.identity = frame.samples.iter().fold(step, |sum, value| scramble(sum ^ value.to_bits()));
        }
        self.frames.drain(..self.frames.len().saturating_sub(2));
        self.frames.push(frame);
        self.row(self.frames.len().checked_sub(2)?)
    }

    /// Follows the `mergers` of the step whose samples were the last to be added. Of two ids, the lower lives on.
    pub fn merge(&mut self, mergers: impl Iterator<Item = [u64; 2]>) {
        let mut heirs: HashMap<u64, u64> = HashMap::new();
        let heir = |heirs: &HashMap<u64, u64>, mut id: u64| {
            while let Some(&next) = heirs.get(&id).filter(|&&next| next != id) {
                id = next;
            }
            id
        };
        for ids in mergers {
            let [first, second] = ids.map(|id| heir(&heirs, id));
            heirs.extend([first, second].map(|id| (id, first.min(second))));
        }
        for (id, has_merged) in
            self.following.iter_mut().zip(&mut self.has_merged).filter(|(id, _)| heirs.contains_key(id))
        {
            (*id, *has_merged) = (heir(&heirs, *id), 1);
        }
    }

    /// Any row of the last frame, which no other will follow.
    pub fn finish(&mut self) -> Option<Vec<f64>> {
        self.row(self.frames.len().checked_sub(1)?)
    }

    /// Passes the frame with that `index`. Its row has the arrays of [`super::arrays`].
    fn row(&mut self, index: usize) -> Option<Vec<f64>> {
        let (frame, count) = (&self.frames[index], self.ids.len());
        let width = frame.samples.len() / count;
        for (marks, sample) in self.marks.iter_mut().zip(frame.samples.chunks(width)) {
            let events = sample[EVENTS] as u8;
            *marks = [marks[0] + f64::from(events & MERGED > 0), marks[1] + f64::from(events & RELOCATED > 0)];
        }
        if frame.is_row == 0.0 {
            return None;
        }
        let part =
            |first: usize, len: usize| frame.samples.chunks(width).flat_map(move |sample| &sample[first..first + len]);
        let mut row = vec![frame.step, frame.time];
        row.extend(part(ID, 1).zip(&self.following).map(|(&id, &last)| if id.is_nan() { last as f64 } else { id }));
        row.extend((0..2).flat_map(|kind| self.marks.iter().map(move |marks| marks[kind])));
        row.extend([(RADIUS, 1), (POSITION, 3), (VELOCITY, 3)].into_iter().flat_map(|(first, len)| part(first, len)));
        row.extend((0..count).flat_map(|track| self.acceleration(index, track * width)));
        row.extend(
            [(AIR, 3), (AIR + 3, 9)]
                .into_iter()
                .chain((SCALARS..width).map(|own| (own, 1)))
                .flat_map(|(first, len)| part(first, len)),
        );
        self.marks.fill([0.0; 2]);
        (self.rows, self.end) = (self.rows + 1, frame.step as u64 + 1);
        Some(row)
    }

    /// The slope at the frame with that `index` of the parabola through the velocities of the track that starts at `first` in each. The step
    /// of a collision and the first two with a new history are left out, which leaves a line, or no slope at all.
    fn acceleration(&self, index: usize, first: usize) -> [f64; 3] {
        let events = |frame: usize| self.frames[frame].samples[first + EVENTS] as u8;
        let is_joined =
            |later: &usize| events(later - 1) & (STARTS | CATCHES_UP) | events(*later) & (RELOCATED | MERGED) == 0;
        let start = (1..=index).rev().take_while(is_joined).last().map_or(index, |later| later - 1);
        let end = (index + 1..self.frames.len()).take_while(is_joined).last().unwrap_or(index);
        let (frames, now) = (&self.frames[start..=end], self.frames[index].time);
        std::array::from_fn(|axis| {
            let slope = |a: &Frame, b: &Frame| {
                (b.samples[first + VELOCITY + axis] - a.samples[first + VELOCITY + axis]) / (b.time - a.time)
            };
            match frames {
                [a, b] => slope(a, b),
                [a, b, c] => {
                    slope(a, b) + (slope(b, c) - slope(a, b)) * (2.0 * now - a.time - b.time) / (c.time - a.time)
                }
                _ => f64::NAN,
            }
        })
    }

    pub fn save(&self, root: &ArchiveGroup) {
        let (group, frames) = (root.group(NAME), &self.frames[self.frames.len().saturating_sub(2)..]);
        group.text("description", &self.description);
        group.number("identity", self.identity);
        group.number("rows", self.rows);
        group.number("end", self.end);
        for (name, values) in [("id", &self.ids), ("following", &self.following), ("has_merged", &self.has_merged)] {
            group.column(name, "1", values.iter().copied());
        }
        group.column("marks", "1", self.marks.iter().flatten().copied());
        let numbers = frames
            .iter()
            .flat_map(|own| [own.step, own.time, own.is_row].into_iter().chain(own.samples.iter().copied()));
        group.column("frames", "SI", numbers);
    }

    /// That of a checkpoint which has one, for samples of that `width`.
    pub fn load(root: &ArchiveReader, width: usize) -> Result<Option<Self>> {
        if !root.has(NAME)? {
            return Ok(None);
        }
        let group = root.group(NAME);
        let ids: Vec<u64> = group.array("id")?;
        let frame = |own: &[f64]| Frame { step: own[0], time: own[1], is_row: own[2], samples: own[3..].to_vec() };
        Ok(Some(Self {
            description: group.text("description")?,
            following: group.array_of("following", ids.len())?,
            frames: group.array("frames")?.chunks_exact(3 + width * ids.len()).map(frame).collect(),
            has_merged: group.array_of("has_merged", ids.len())?,
            marks: group.array_of("marks", 2 * ids.len())?.as_chunks().0.to_vec(),
            identity: group.number("identity")?,
            rows: group.number("rows")?,
            end: group.number("end")?,
            ids,
        }))
    }
}
