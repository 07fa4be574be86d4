//! Droplets between ranks: migration and halos. A droplet travels as a *row*, with a word for each component.

use mizzle_core::parallel::{Domain, Exchange, Parcels, Ranks};

use super::Droplets;
use super::columns::Needs;

impl Droplets {
    /// The bytes of one droplet in a message.
    pub fn row_bytes(interacting: bool) -> f64 {
        (8 * Self::default().row_width(interacting.into())) as f64
    }

    /// The words of one of these.
    pub fn width(&self) -> usize {
        self.row_width(self.needs)
    }

    fn row_width(&self, needs: Needs) -> usize {
        let mut width = 0;
        self.each(needs, |_, _| width += 1);
        width
    }

    /// The rows of the droplets in some `places`.
    pub fn rows(&self, places: &[usize]) -> Vec<u64> {
        self.rows_for(self, places)
    }

    /// The same with only the columns that the `receivers` have.
    pub(super) fn rows_for(&self, receivers: &Self, places: &[usize]) -> Vec<u64> {
        let width = self.row_width(receivers.needs);
        let mut rows = vec![0; width * places.len()];
        let mut rest = &mut rows[..];
        self.each(receivers.needs, |_, array| {
            array.pack(places, rest, width);
            rest.split_off_first_mut();
        });
        rows
    }

    /// Adds the droplets of some `rows`.
    pub fn append(&mut self, mut rows: &[u64]) {
        let width = self.row_width(self.needs);
        self.each_mut(|_, array| {
            array.unpack(rows, width);
            rows.split_off_first();
        });
    }

    /// Hands each droplet to the rank that owns its place, however far it has moved.
    pub fn migrate(&mut self, domain: &Domain) {
        self.migrate_among(domain, domain.ranks.relayed());
    }

    /// The same for those that go to the partners of some `ranks`. Takes the others out, and returns their rows.
    pub fn migrate_among(&mut self, domain: &Domain, ranks: Ranks) -> Parcels<u64> {
        self.drop_halo();
        let (departures, mut places) = (domain.departures(&self.position), Parcels::<usize>::new());
        departures.iter().for_each(|&(owner, i)| places.entry(owner).or_default().push(i as usize));
        let neighbours = ranks.neighbours();
        let rows = places.into_iter().map(|(owner, places)| (owner, self.rows(&places)));
        let (near, far) = rows.partition(|(owner, _)| neighbours.as_ref().is_none_or(|known| known.contains(owner)));
        departures.into_iter().rev().for_each(|(_, i)| self.remove(i as usize));
        ranks.sparse_exchange(near).into_values().for_each(|rows| self.append(&rows));
        far
    }

    /// Puts copies of other ranks' droplets after this rank's own, in the place of any earlier halo.
    pub fn fetch_halo(&mut self, exchange: &Exchange) {
        self.drop_halo();
        self.append(&exchange.fetch_rows(&self.rows(&exchange.sent().collect::<Vec<_>>()), self.width()));
        self.halo = exchange.received();
    }

    pub fn drop_halo(&mut self) {
        let own = self.own();
        self.halo = 0;
        self.each_mut(|_, array| array.set_length(own));
    }
}
