use mizzle_core::random::Stream;

use super::*;

/// Every word of every real column is random.
fn random_droplets(count: u64) -> Droplets {
    let (mut droplets, mut random) = (Droplets::default(), Stream::for_test(count));
    droplets.require(Needed::Interacting);
    (0..count).for_each(|id| droplets.push(id, id as u32 % 3, 1.0, Vec3::ZERO, None));
    droplets.recycle(2);
    droplets.each_mut(|column, array| {
        (0..count as usize).filter(|_| column.is_real).for_each(|i| array.set_word(i, random.uniform().to_bits()));
    });
    droplets
}

#[test]
fn a_droplet_keeps_all_its_columns_when_it_is_sorted_sent_or_moved_into_a_gap() {
    let before = random_droplets(100);
    let mut sorted = before.clone();
    sorted.permute(&(0..100).map(|i| i * 7 % 100).collect::<Vec<_>>(), &mut Spare::default());
    sorted.remove(3);
    let mut received = sorted.emptied();
    received.append(&sorted.rows(&(0..99).rev().collect::<Vec<_>>()));
    assert_eq!((received.len(), received.id[0], received.id[95]), (99, 86, 93));
    for (i, &id) in received.id.iter().enumerate() {
        assert_eq!(received.rows(&[i]), before.rows(&[id as usize]));
        assert_eq!(received.recycled[0].get(i), before.recycled[0].get(id as usize));
    }
}

#[test]
fn a_merger_keeps_mass_momentum_and_the_centre_of_mass_across_the_edge_of_the_box() {
    let (mut droplets, cube) = (random_droplets(2), Cube { side: 9.0 });
    droplets.radius = vec![1.0, 2.0];
    droplets.position = [Vec3::new(0.5, 1.0, 2.0), Vec3::new(8.6, 1.9, 2.0)].into_iter().collect();
    droplets.velocity = [Vec3::new(9.0, 0.0, 1.0), Vec3::new(0.0, -9.0, 1.0)].into_iter().collect();
    droplets.merge([0, 1], cube);
    assert!((droplets.radius[0].powi(3) - 9.0).abs() < 1e-14);
    assert!((droplets.position.get(0) - Vec3::new(8.7, 1.8, 2.0)).norm() < 1e-14);
    assert!((droplets.velocity.get(0) - Vec3::new(1.0, -8.0, 1.0)).norm() < 1e-14);
    assert_eq!((droplets.id[0], droplets.status[0], droplets.disturbance.get(0)), (0, Status::Fresh, Vec3::ZERO));
    assert_eq!(Merging::Sum.apply([2.0, -0.5].map(f64::to_bits), 0.3, cube), 1.5_f64.to_bits());
}
