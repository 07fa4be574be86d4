//! Droplets in a checkpoint: one set of columns for all populations, in order of id.

use std::collections::BTreeMap;

use mizzle_core::parallel::{Domain, Ranks};
use mizzle_core::{Result, Vectors};
use mizzle_formats::{ArchiveGroup, ArchiveReader, Element, Parts, Round};
use rayon::prelude::*;

use super::arrays::Array;
use super::{Class, Column, Droplets, Needed, RECYCLED, Status, Stored};

/// The columns that every checkpoint has. Any other that is missing is zero, and the droplets start a new history.
const ESSENTIAL: [&str; 6] = ["id", "class", "status", "radius", "position", "velocity"];

/// The droplets of several populations on all ranks, in order of id.
pub struct ById<'a> {
    populations: &'a [&'a Droplets],
    /// This rank's: their id, their population and their place in it.
    order: Vec<(u64, u32, u32)>,
    /// On all ranks.
    count: usize,
    /// The ids.
    pub parts: Parts,
}

impl<'a> ById<'a> {
    /// For all ranks to handle.
    pub fn new(populations: &'a [&'a Droplets], ranks: Ranks) -> Self {
        Self::in_parts(populations, ranks, |end| Parts::of(end, ranks))
    }

    /// `parts` cuts up the ids below an end.
    pub fn in_parts(populations: &'a [&'a Droplets], ranks: Ranks, parts: impl FnOnce(usize) -> Parts) -> Self {
        let mut order = Vec::new();
        for (population, droplets) in (0..).zip(populations) {
            order.extend((0..).zip(&droplets.id[..droplets.own()]).map(|(i, &id)| (id, population, i)));
        }
        order.par_sort_unstable_by_key(|&(id, ..)| id);
        let end = ranks.max(order.last().map_or(0, |(id, ..)| id + 1) as f64) as usize;
        let count = ranks.sum([order.len() as f64])[0] as usize;
        Self { populations, order, count, parts: parts(end) }
    }

    /// Writes the array `population`, and the `columns`, whose reals pass through `convert`. Droplets that lack a
    /// column have zeros in it.
    pub fn write<T: Element>(
        &self,
        columns: impl Iterator<Item = Column>,
        group: &ArchiveGroup,
        convert: impl Fn(&Column, f64) -> T,
    ) -> Result<()> {
        let populations = |round: &Round| self.collect(round, |population, _| [population as u64]);
        group.spread_array("population", "1", &[self.count], self.parts.count, populations)?;
        for column @ Column { name, units, components, is_real, .. } in columns {
            let arrays: Vec<_> = self.populations.iter().map(|droplets| droplets.arrays_of(name)).collect();
            let word = |population: usize, axis: usize, i| arrays[population].get(axis).map_or(0, |own| own.word(i));
            let words = |round: &Round| match components {
                1 => self.collect(round, |population, i| [word(population, 0, i)]),
                _ => self.collect(round, |population, i| [0, 1, 2].map(|axis| word(population, axis, i))),
            };
            let reals =
                |round: &Round| words(round).into_iter().map(|own| convert(&column, f64::from_bits(own))).collect();
            match is_real {
                true => group.spread_array(name, units, &column.shape(self.count), self.parts.count, reals)?,
                false => group.spread_array(name, units, &column.shape(self.count), self.parts.count, words)?,
            }
        }
        Ok(())
    }

    /// Brings `value(population, place)` of the droplets in a round's parts to their handlers. Returns this rank's part.
    pub fn collect<T: Element, const N: usize>(&self, round: &Round, value: impl Fn(usize, usize) -> [T; N]) -> Vec<T> {
        let place = |end: usize| self.order.partition_point(|&(id, ..)| id < end as u64);
        let mut sends: BTreeMap<usize, Vec<T>> = BTreeMap::new();
        for (part, ids) in round.parts.clone().map(|part| (part, self.parts.range(part))) {
            let (own, words) =
                (&self.order[place(ids.start)..place(ids.end)], sends.entry(round.handler(part)).or_default());
            words.reserve_exact(own.len() * (N + 1));
            for &(id, population, i) in own {
                words.push(bytemuck::cast(id));
                words.extend(value(population as usize, i as usize));
            }
        }
        let received = round.ranks.sparse_exchange(sends);
        let mut rows: Vec<&[T]> = received.values().flat_map(|words| words.chunks(N + 1)).collect();
        rows.sort_by_key(|row| bytemuck::cast::<T, u64>(row[0]));
        rows.into_iter().flat_map(|row| &row[1..]).copied().collect()
    }
}

impl Droplets {
    /// The components of a column; none if these droplets lack it.
    fn arrays_of(&self, name: &str) -> Vec<&dyn Array> {
        let mut arrays = Vec::new();
        self.each(self.needs, |column, array| arrays.extend((column.name == name).then_some(array)));
        arrays
    }
}

impl Column {
    /// Of its stored array, for so many droplets.
    pub fn shape(&self, count: usize) -> Vec<usize> {
        [count].into_iter().chain((self.components > 1).then_some(self.components)).collect()
    }
}

/// The columns that files hold of some `populations`. They have those of interactions even if none interacts.
pub fn columns_of(populations: &[&Droplets]) -> impl Iterator<Item = Column> + use<> {
    let needs = populations.iter().fold(Needed::Interacting as u8, |needs, droplets| needs | droplets.needs);
    Droplets::COLUMNS.iter().copied().filter(move |column| column.stored != Stored::Nowhere && column.is_needed(needs))
}

pub fn save(populations: &[&Droplets], group: &ArchiveGroup) -> Result<()> {
    let recycled = populations.iter().map(|droplets| droplets.recycled.len()).max().unwrap_or(0);
    ById::new(populations, group.ranks()).write(
        columns_of(populations).chain((0..recycled).map(Column::recycled)),
        group,
        |_, value| value,
    )
}

/// Adds this rank's droplets to the population of their class.
pub fn load(
    populations: &mut [&mut Droplets],
    classes: &[Class],
    domain: &Domain,
    group: &ArchiveReader,
) -> Result<()> {
    let count = group.shape("id")?[0].min(classes.iter().map(|class| class.count as usize).sum());
    let mut recycled = 0;
    while recycled < RECYCLED.len() && group.has(RECYCLED[recycled])? {
        recycled += 1;
    }
    let (mut found, mut most_known) = (Vec::new(), Status::Tracked);
    for column in
        columns_of(&populations.iter().map(|own| &**own).collect::<Vec<_>>()).chain((0..recycled).map(Column::recycled))
    {
        if ESSENTIAL.contains(&column.name) || group.has(column.name)? {
            group.expect_shape(column.name, &column.shape(count))?;
            found.push(column);
        } else {
            most_known = Status::Fresh;
        }
    }
    let mut empty = Droplets::default();
    (empty.needs, empty.recycled) = (u8::MAX, vec![Vectors::default(); recycled]);
    populations.iter_mut().for_each(|droplets| droplets.recycled.clone_from(&empty.recycled));

    let parts = Parts::of(count, domain.ranks);
    for round in group.rounds(parts.count) {
        let rows = round.own().map_or(0..0, |part| parts.range(part));
        let mut words: BTreeMap<&str, Vec<u64>> = BTreeMap::new();
        for &Column { name, is_real, .. } in &found {
            let reals = || group.rows::<f64>(name, rows.clone()).map(bytemuck::cast_vec);
            words.insert(name, if is_real { reals()? } else { group.rows(name, rows.clone())? });
        }
        let is_beyond = |name: &str, last: u64| words[name].iter().any(|&word| word > last);
        if domain.ranks.any(is_beyond("class", classes.len() as u64 - 1) || is_beyond("status", Status::Tracked as u64))
        {
            return Err(group.damaged("a droplet has no class or status of the run"));
        }
        let (mut part, mut rest) =
            (empty.clone(), words.iter().map(|(&name, own)| (name, &own[..])).collect::<BTreeMap<_, _>>());
        part.each_mut(|column, array| {
            if let Some(rest) = rest.get_mut(column.name) {
                array.unpack(rest, column.components);
                rest.split_off_first();
            }
            array.set_length(rows.len());
        });
        drop(words);
        part.status.iter_mut().for_each(|status| *status = most_known.min(*status));
        part.migrate(domain);
        let population = |&i: &usize| classes[part.class[i] as usize].population;
        for places in (0..part.len()).collect::<Vec<_>>().chunk_by(|a, b| population(a) == population(b)) {
            let own = &mut *populations[population(&places[0])];
            own.append(&part.rows_for(own, places));
        }
    }
    Ok(())
}
