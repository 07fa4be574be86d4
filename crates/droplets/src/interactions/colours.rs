//! The order of a sweep. The droplets are cut into *bands* of chunks, and the bands of one *colour* feel nothing of each other,
//! so threads take those at once. Both follow from the droplets alone, and so no number of threads changes a sweep.

use std::ops::Range;

use mizzle_core::parallel::CHUNK;

use super::links::ChunkRows;

/// With a handful of colours, it leaves some for each thread of the largest node. Fewer, longer bands read less of each other.
pub const MOST_BANDS: usize = 4096;

#[derive(Clone, Copy)]
pub struct Bands {
    pub count: usize,
    /// One has 2^`shift` droplets.
    shift: u32,
}

impl Bands {
    pub fn of(droplets: usize) -> Self {
        let len = droplets.div_ceil(MOST_BANDS).max(CHUNK).next_power_of_two();
        Self { count: droplets.div_ceil(len), shift: len.ilog2() }
    }

    /// That of a copy is the last one, or none of them.
    #[inline(always)]
    pub fn of_droplet(self, place: u32) -> usize {
        ((place >> self.shift) as usize).min(MOST_BANDS)
    }

    /// The slices of each band of each colour.
    pub(super) fn colour(self, chunks: &[ChunkRows]) -> Vec<Vec<Range<usize>>> {
        let (bands, mut neighbours) = (chunks.chunks((1 << self.shift) / CHUNK), vec![Vec::new(); self.count]);
        for (band, chunks) in bands.clone().enumerate() {
            for other in
                chunks.iter().flat_map(|chunk| &chunk.felt).map(|&other| other as usize).filter(|&other| other != band)
            {
                neighbours[band].push(other);
                neighbours[other].push(band);
            }
        }
        // Each takes the first colour that is free. Then it changes to the rarest, which evens them out.
        let (mut colours, mut sizes, mut is_taken) = (vec![usize::MAX; self.count], vec![0], Vec::new());
        for (is_first, band) in
            [true, false].into_iter().flat_map(|is_first| (0..self.count).map(move |band| (is_first, band)))
        {
            is_taken.splice(.., sizes.iter().map(|_| false));
            neighbours[band]
                .iter()
                .for_each(|&other| is_taken.get_mut(colours[other]).into_iter().for_each(|own| *own = true));
            sizes.get_mut(colours[band]).into_iter().for_each(|size| *size -= 1);
            let free = (0..sizes.len()).filter(|&colour| !is_taken[colour]);
            colours[band] = free.min_by_key(|&colour| if is_first { 0 } else { sizes[colour] }).unwrap_or(sizes.len());
            sizes.resize(sizes.len().max(colours[band] + 1), 0);
            sizes[colours[band]] += 1;
        }
        let mut sets = vec![Vec::new(); sizes.len()];
        for (chunks, colour) in bands.zip(colours) {
            sets[colour].push(chunks[0].slices.start..chunks[chunks.len() - 1].slices.end);
        }
        sets
    }
}
