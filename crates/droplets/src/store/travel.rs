//! Droplets between ranks: migration and halos. A droplet travels as a *row*, with a word for each component.

use mizzle_core::parallel::{Domain, Exchange};

use super::Droplets;
use super::columns::Needs;

impl Droplets {
    /// The bytes of one droplet in a message.
    pub fn row_bytes(interacting: bool) -> f64 {
        (8 * Self::default().row_width(interacting.into())) as f64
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

    /// The rows that other ranks send to this one.
    fn fetch_rows(&self, exchange: &Exchange) -> Vec<u64> {
        exchange.fetch_rows(&self.rows(&exchange.sent().collect::<Vec<_>>()), self.row_width(self.needs))
    }

    /// Hands each droplet to the rank that owns its place, however far it has moved.
    pub fn migrate(&mut self, domain: &Domain) {
        self.drop_halo();
        let departures = domain.departures(&self.position);
        let (arrivals, mut gone) = (self.fetch_rows(&departures), departures.sent().collect::<Vec<_>>());
        gone.sort_unstable();
        gone.into_iter().rev().for_each(|i| self.remove(i));
        self.append(&arrivals);
    }

    /// Puts copies of other ranks' droplets after this rank's own, in the place of any earlier halo.
    pub fn fetch_halo(&mut self, exchange: &Exchange) {
        self.drop_halo();
        self.append(&self.fetch_rows(exchange));
        self.halo = exchange.received();
    }

    pub fn drop_halo(&mut self) {
        let own = self.own();
        self.halo = 0;
        self.each_mut(|_, array| array.set_length(own));
    }
}
