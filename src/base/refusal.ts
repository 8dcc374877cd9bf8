/**
 * A structure's refusal of a user's input, thrown before anything has changed. Structures know
 * nothing of replies, so the command that called turns the reason into one.
 */
export class Refusal {
  constructor(readonly reason: string) {}
}
