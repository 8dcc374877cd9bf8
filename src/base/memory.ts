/** What work that builds much tells of it, so that it can be stopped before the heap is full. */
export interface Memory {
  /** Call before allocating about so many bytes. It throws if there is no room. */
  take(bytes: number): void;
}
