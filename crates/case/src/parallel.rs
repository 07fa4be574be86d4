//! `[parallel]`: which layouts of ranks a case allows.

use mizzle_core::Result;
use mizzle_core::parallel::Layout;

use super::document::Document;
use super::key::Lookup;
use super::keys;
use super::setting::Setting;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Choice {
    Auto,
    Slabs,
    Pencils,
    Given(Layout),
}

#[derive(Clone, Debug)]
pub struct Decomposition {
    choice: Choice,
    setting: Setting,
}

impl Decomposition {
    pub(super) fn read(document: &Document) -> Result<Self> {
        if let Some(setting) = document.get(&keys::RANKS) {
            let count = |value: &toml_edit::Value| value.as_integer().filter(|count| (1..=1 << 24).contains(count));
            let counts: Option<Vec<i64>> = setting.value.as_array().and_then(|array| array.iter().map(count).collect());
            let Some(&[x, y]) = counts.as_deref() else {
                return Err(
                    setting.error("is not two counts", "give the ranks along x and along y, as in ranks = [4, 8]")
                );
            };
            return Ok(Self { choice: Choice::Given(Layout([x as usize, y as usize])), setting });
        }
        let setting = document.setting(&keys::DECOMPOSITION);
        let choice =
            setting.choice(&[("auto", Choice::Auto), ("slabs", Choice::Slabs), ("pencils", Choice::Pencils)])?;
        Ok(Self { choice, setting })
    }

    /// The number of ranks, if the case fixes it.
    pub fn fixed_count(&self) -> Option<usize> {
        if let Choice::Given(layout) = self.choice { Some(layout.count()) } else { None }
    }

    /// The layouts to choose from: at least one. Only `auto` leaves ranks idle, and only if it must.
    pub(super) fn layouts(&self, ranks: usize, grid: usize) -> Result<Vec<Layout>> {
        let fitting = |ranks: usize| Layout::all(ranks).filter(move |layout| layout.busy(grid) == ranks);
        let refuse = |cause: String, cure: String| Err(self.setting.error(cause, cure));
        match self.choice {
            Choice::Given(layout) if layout.busy(grid) < layout.count() => refuse(
                format!("leaves some ranks no points of a grid of {grid}"),
                format!("use at most {grid} ranks along each axis"),
            ),
            Choice::Given(layout) if layout.count() != ranks => refuse(
                format!("needs {} ranks, not {ranks}", layout.count()),
                format!("use {} ranks, or set decomposition = \"auto\", which takes any number", layout.count()),
            ),
            Choice::Given(layout) => Ok(vec![layout]),
            Choice::Slabs if ranks > grid => refuse(
                format!("cannot give each of {ranks} ranks one of the grid's {grid} planes"),
                format!("use 1 to {grid} ranks, or set decomposition = \"pencils\" or \"auto\""),
            ),
            Choice::Slabs => Ok(vec![Layout([ranks, 1])]),
            Choice::Pencils if fitting(ranks).next().is_none() => {
                let works = |&ranks: &usize| fitting(ranks).next().is_some();
                let nearest =
                    (1..ranks.min(grid * grid + 1)).rfind(works).into_iter().chain((ranks..=grid * grid).find(works));
                refuse(
                    format!("cannot divide a grid of {grid} among {ranks} ranks"),
                    format!(
                        "use a product of two numbers up to {grid}, such as {} ranks, or set decomposition = \"auto\"",
                        nearest.map(|ranks| ranks.to_string()).collect::<Vec<_>>().join(" or ")
                    ),
                )
            }
            Choice::Pencils => {
                // A prime number of ranks can divide only one axis.
                let both: Vec<Layout> = fitting(ranks).filter(|layout| !layout.0.contains(&1)).collect();
                Ok(if both.is_empty() { fitting(ranks).collect() } else { both })
            }
            Choice::Auto => {
                let busiest = Layout::all(ranks).map(|layout| layout.busy(grid)).max();
                Ok(Layout::all(ranks).filter(|layout| Some(layout.busy(grid)) == busiest).collect())
            }
        }
    }
}
