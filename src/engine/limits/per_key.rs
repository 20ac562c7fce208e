//! One shared value for each key, which exists only while somebody holds it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub struct PerKey<K, V>(Mutex<HashMap<K, Weak<V>>>);

impl<K, V> Default for PerKey<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Clone + Eq + Hash, V> PerKey<K, V> {
    fn values(&self) -> MutexGuard<'_, HashMap<K, Weak<V>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, key: &K) -> Option<Arc<V>> {
        self.values().get(key)?.upgrade()
    }

    pub fn get_or_make(&self, key: &K, make: impl FnOnce() -> V) -> Arc<V> {
        let mut values = self.values();
        if let Some(value) = values.get(key).and_then(Weak::upgrade) {
            return value;
        }
        // The keys that nobody holds any more go before the table would grow.
        if values.len() == values.capacity() {
            values.retain(|_, value| value.strong_count() > 0);
            let held = values.len();
            values.reserve(held);
        }
        let value = Arc::new(make());
        values.insert(key.clone(), Arc::downgrade(&value));
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_shared_while_it_is_held_and_passing_keys_do_not_pile_up() {
        let values = PerKey::default();
        let held = values.get_or_make(&0, || "first");
        for key in 1..1000 {
            values.get_or_make(&key, || "passing");
        }
        assert_eq!(values.get_or_make(&0, || "second"), held);
        assert_eq!(values.get(&999), None);
        assert!(values.values().len() < 10);
    }
}
