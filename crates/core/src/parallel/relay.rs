//! An exchange of all ranks with all, in which each has about 2√P partners.
//!
//! The ranks stand in a square. A parcel goes along its sender's row to its receiver's column, and then along that.

use bytemuck::{Pod, Zeroable};

use super::{Parcels, Ranks};

/// So few ranks send straight to each other.
const FEW: usize = 4;

/// What precedes a parcel's bytes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Label {
    from: u32,
    to: u32,
    len: u64,
}

pub(super) fn exchange<T: Pod>(ranks: Ranks, sends: Parcels<T>) -> Parcels<T> {
    let (own, count) = (ranks.rank(), ranks.count());
    if count <= FEW {
        return ranks.sparse_exchange(sends);
    }
    let (side, mut along_row, mut along_column) = (count.isqrt(), Parcels::new(), Parcels::new());
    for (to, values) in sends {
        // The last row may be short, and then the one before stands in.
        let relay = own - own % side + to % side;
        let label = Label { from: own as u32, to: to as u32, len: size_of_val(&values[..]) as u64 };
        pack(
            along_row.entry(if relay < count { relay } else { relay - side }).or_default(),
            label,
            bytemuck::cast_slice(&values),
        );
    }
    for bundle in ranks.sparse_exchange(along_row).into_values() {
        unpack(&bundle)
            .for_each(|(label, bytes)| pack(along_column.entry(label.to as usize).or_default(), label, bytes));
    }
    let mut received = Parcels::new();
    for bundle in ranks.sparse_exchange(along_column).into_values() {
        received
            .extend(unpack(&bundle).map(|(label, bytes)| (label.from as usize, bytemuck::pod_collect_to_vec(bytes))));
    }
    received
}

/// An empty parcel is not sent.
fn pack(bundle: &mut Vec<u8>, label: Label, bytes: &[u8]) {
    if !bytes.is_empty() {
        bundle.extend_from_slice(bytemuck::bytes_of(&label));
        bundle.extend_from_slice(bytes);
    }
}

fn unpack(mut bundle: &[u8]) -> impl Iterator<Item = (Label, &[u8])> {
    std::iter::from_fn(move || {
        let label: Label = bytemuck::pod_read_unaligned(bundle.split_off(..size_of::<Label>())?);
        Some((label, bundle.split_off(..label.len as usize)?))
    })
}

#[cfg(test)]
mod tests {
    use crate::parallel::{MessageKind, Parcels, on_thread_ranks};

    #[test]
    fn every_parcel_arrives_and_a_rank_has_few_partners() {
        for count in [1, 3, 5, 11, 36, 39] {
            let parcel = |from: usize, to: usize| vec![(from * 100 + to) as u16; 1 + (from + to) % 5];
            let found = on_thread_ranks(count, 1, |ranks| {
                let received =
                    ranks.relayed().sparse_exchange((0..count).map(|to| (to, parcel(ranks.rank(), to))).collect());
                assert_eq!(received, (0..count).map(|from| (from, parcel(from, ranks.rank()))).collect::<Parcels<_>>());
                Ok(ranks.counters().sent(MessageKind::Other)[0])
            });
            assert!(found.unwrap().into_iter().all(|messages| messages as usize <= 2 * count.isqrt()), "{count}");
        }
    }
}
