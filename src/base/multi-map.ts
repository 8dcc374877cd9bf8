/** Sets of values by key, in the order added. A key with no values is not kept. */
export class MultiMap<K, V> {
  private readonly sets = new Map<K, Set<V>>();

  /** The number of keys. */
  get size(): number {
    return this.sets.size;
  }

  get(key: K): ReadonlySet<V> | undefined {
    // Most of these maps are empty and asked on every write; looking a new string up would hash it.
    return this.sets.size === 0 ? undefined : this.sets.get(key);
  }

  add(key: K, value: V): void {
    const set = this.sets.get(key);
    if (set === undefined) this.sets.set(key, new Set([value]));
    else set.add(value);
  }

  delete(key: K, value: V): void {
    const set = this.sets.get(key);
    if (set?.delete(value) && set.size === 0) this.sets.delete(key);
  }

  keys(): IterableIterator<K> {
    return this.sets.keys();
  }

  entries(): IterableIterator<[K, ReadonlySet<V>]> {
    return this.sets.entries();
  }
}
