//! A compact set of row numbers, for the rows that were sealed or pruned.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// A set of row numbers. They mostly come in runs, so it keeps ranges.
#[derive(Default)]
pub struct NumberSet(BTreeMap<i64, i64>);

impl NumberSet {
    pub fn of(numbers: impl IntoIterator<Item = i64>) -> Self {
        let mut set = Self::default();
        for number in numbers {
            set.add(number..=number);
        }
        set
    }

    pub fn add(&mut self, range: RangeInclusive<i64>) {
        let (mut first, mut last) = range.into_inner();
        while let Some((&start, &end)) = self.0.range(..=last.saturating_add(1)).next_back()
            && end.saturating_add(1) >= first
        {
            self.0.remove(&start);
            first = first.min(start);
            last = last.max(end);
        }
        self.0.insert(first, last);
    }

    pub fn contains(&self, number: i64) -> bool {
        self.0
            .range(..=number)
            .next_back()
            .is_some_and(|(_, &last)| number <= last)
    }

    /// The first and last number of each run, in rising order.
    pub fn runs(&self) -> Vec<(i64, i64)> {
        self.0.iter().map(|(&first, &last)| (first, last)).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_set_has_what_was_added_in_runs_that_do_not_touch(ranges in prop::collection::vec((0..60i64, 0..6i64), 0..20)) {
            let mut set = NumberSet::default();
            for &(first, more) in &ranges {
                set.add(first..=first + more);
            }
            for number in -1..70 {
                let was_added = ranges.iter().any(|&(first, more)| (first..=first + more).contains(&number));
                prop_assert_eq!(set.contains(number), was_added);
            }
            prop_assert!(set.runs().windows(2).all(|pair| pair[0].1 + 1 < pair[1].0));
        }
    }
}
