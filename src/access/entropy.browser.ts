export function fillRandom(target: Uint8Array): void {
  crypto.getRandomValues(target);
}
