//! A fixed array that asks the kernel for 2 MB pages.
//!
//! Lookups land all over the index, and with 4 kB pages a third of their time goes in translating addresses.

use std::ops::Deref;

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE_BYTES: usize = 2 << 20;

pub(super) enum HugePages<T> {
    Mapped(MmapMut),
    /// Too small to gain anything, or no mapping was to be had.
    Heap(Box<[T]>),
}

impl<T: Pod> From<Vec<T>> for HugePages<T> {
    fn from(mut items: Vec<T>) -> Self {
        let bytes = size_of_val(items.as_slice());
        let Some(Ok(mut mapping)) = (bytes >= HUGE_PAGE_BYTES).then(|| MmapMut::map_anon(bytes)) else {
            return Self::Heap(items.into());
        };
        // Only a hint: where it is refused, the pages are ordinary ones.
        #[cfg(target_os = "linux")]
        let _ = mapping.advise(memmap2::Advice::HugePage);
        // A piece at a time from the end, so that the array is never in memory twice.
        let target: &mut [T] = bytemuck::cast_slice_mut(&mut mapping);
        while !items.is_empty() {
            let start = items.len().saturating_sub(HUGE_PAGE_BYTES / size_of::<T>());
            target[start..items.len()].copy_from_slice(&items[start..]);
            items.truncate(start);
            items.shrink_to_fit();
        }
        Self::Mapped(mapping)
    }
}

impl<T: Pod> Deref for HugePages<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Mapped(mapping) => bytemuck::cast_slice(mapping),
            Self::Heap(items) => items,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_array_is_mapped_with_every_item_in_place() {
        let items: Vec<u64> = (0..700_001).collect();
        let array = HugePages::from(items.clone());
        assert!(matches!(array, HugePages::Mapped(_)) && *array == *items);
    }
}
