/**
 * A counted B+tree of entries ordered by score, then by member.
 *
 * Every node has two flat arrays, scores and members. In a leaf they are the entries. In a branch they
 * are the first entry under each child, beside the number of entries there, which makes ranks logarithmic.
 * A search never looks at a branch's first entry, so an insertion need not keep that one up to date.
 * Nodes are never empty, but for the root. They split when too wide and join when two fit in one.
 *
 * A copy of a tree shares all its nodes with the original. Both then enter a new epoch, and each copies a
 * node of an earlier epoch before changing it, so the cost of a copy is spread over the writes that follow.
 */
import type { Bytes } from "../../base/bytes.js";
import { releaseRoom } from "../spare-room.js";

const MAX_WIDTH = 64;

/** Well below `MAX_WIDTH`, so that adding and removing one entry cannot split and join in turn. */
const MAX_JOINED_WIDTH = 48;

/** Members and their scores, position by position. */
export interface Entries {
  readonly members: readonly Bytes[];
  readonly scores: readonly number[];
}

/** Leaves share the class of branches, so that the code on a descent sees one shape. */
class TreeNode {
  constructor(
    readonly epoch: number,
    readonly scores: number[],
    readonly members: Bytes[],
    readonly children: TreeNode[] | undefined = undefined,
    readonly counts: number[] | undefined = undefined,
  ) {}
}

interface Branch extends TreeNode {
  readonly children: TreeNode[];
  readonly counts: number[];
}

export class ScoreTree {
  size = 0;
  private epoch = 0;
  private root = new TreeNode(0, [], []);

  /** Adds an entry that is not there. */
  insert(score: number, member: Bytes): void {
    this.size++;
    const root = this.ownRoot();
    insertUnder(root, score, member);
    if (root.scores.length <= MAX_WIDTH) return;
    this.root = new TreeNode(this.epoch, [root.scores[0]], [root.members[0]], [root], [this.size]);
    splitChild(this.root as Branch, 0);
  }

  /** Removes an entry that is there. */
  remove(score: number, member: Bytes): void {
    removeUnder(this.ownRoot(), score, member);
    this.shrinkBy(1);
  }

  /** Removes the ranks from `start` up to `end`. */
  removeRange(start: number, end: number): void {
    if (end - start === this.size) this.root = new TreeNode(this.epoch, [], []);
    else removeRangeUnder(this.ownRoot(), start, end);
    this.shrinkBy(end - start);
  }

  /** How many entries sort before this one, which need not exist; `orEqual` counts it too. */
  countBefore(score: number, member: Bytes, orEqual: boolean): number {
    return this.countWhile((node, at) => {
      if (node.scores[at] !== score) return node.scores[at] < score;
      return orEqual ? node.members[at] <= member : node.members[at] < member;
    });
  }

  /** How many entries have a lower score, or with `orEqual` no higher one. */
  countBelow(score: number, orEqual: boolean): number {
    return this.countWhile((node, at) => (orEqual ? node.scores[at] <= score : node.scores[at] < score));
  }

  /** The ranks from `start` up to `end`, in order. */
  slice(start: number, end: number): Entries {
    const entries = { members: [], scores: [] };
    if (start < end) collect(this.root, start, end, entries.members, entries.scores);
    return entries;
  }

  clone(): ScoreTree {
    const copy = new ScoreTree();
    copy.epoch = ++this.epoch;
    copy.root = this.root;
    copy.size = this.size;
    return copy;
  }

  /** The length of the leading run of entries that pass a test, which no later entry passes. */
  private countWhile(passes: (node: TreeNode, at: number) => boolean): number {
    let count = 0;
    for (let node = this.root; ; ) {
      let low = isBranch(node) ? 1 : 0;
      for (let high = node.scores.length; low < high; ) {
        const middle = (low + high) >> 1;
        if (passes(node, middle)) low = middle + 1;
        else high = middle;
      }
      if (!isBranch(node)) return count + low;
      for (let child = 0; child < low - 1; child++) count += node.counts[child];
      node = node.children[low - 1];
    }
  }

  private ownRoot(): TreeNode {
    if (this.root.epoch !== this.epoch) this.root = sliceNode(this.root, this.epoch);
    return this.root;
  }

  private shrinkBy(removed: number): void {
    this.size -= removed;
    while (this.root.children?.length === 1) this.root = this.root.children[0];
  }
}

function isBranch(node: TreeNode): node is Branch {
  return node.children !== undefined;
}

/** The first position, from `low` on, whose entry sorts after the given one. Writes call no closure. */
function positionAfter({ scores, members }: TreeNode, low: number, score: number, member: Bytes): number {
  let position = low;
  for (let high = scores.length; position < high; ) {
    const middle = (position + high) >> 1;
    const other = scores[middle];
    if (other < score || (other === score && members[middle] <= member)) position = middle + 1;
    else high = middle;
  }
  return position;
}

function insertUnder(node: TreeNode, score: number, member: Bytes): void {
  if (!isBranch(node)) {
    insertEntry(node, positionAfter(node, 0, score, member), score, member);
    return;
  }
  const at = positionAfter(node, 1, score, member) - 1;
  const child = ownChild(node, at);
  node.counts[at]++;
  insertUnder(child, score, member);
  if (child.scores.length > MAX_WIDTH) splitChild(node, at);
}

/** Shifts by hand, since `splice` allocates its result. */
function insertEntry({ scores, members }: TreeNode, at: number, score: number, member: Bytes): void {
  scores.push(score);
  members.push(member);
  for (let to = scores.length - 1; to > at; to--) {
    scores[to] = scores[to - 1];
    members[to] = members[to - 1];
  }
  scores[at] = score;
  members[at] = member;
}

function removeEntries({ scores, members }: TreeNode, start: number, end: number): void {
  const removed = end - start;
  for (let from = end; from < scores.length; from++) {
    scores[from - removed] = scores[from];
    members[from - removed] = members[from];
  }
  for (let popped = 0; popped < removed; popped++) {
    scores.pop();
    members.pop();
  }
  releaseRoom(scores, removed);
  releaseRoom(members, removed);
}

/** Both halves are copies, so that neither keeps the spare room of the whole. */
function splitChild(parent: Branch, at: number): void {
  const child = parent.children[at];
  const left = sliceNode(child, parent.epoch, 0, MAX_WIDTH / 2);
  const right = sliceNode(child, parent.epoch, MAX_WIDTH / 2);
  const leftCount = left.counts?.reduce((sum, count) => sum + count) ?? left.scores.length;
  insertEntry(parent, at + 1, right.scores[0], right.members[0]);
  parent.children.splice(at, 1, left, right);
  parent.counts.splice(at, 1, leftCount, parent.counts[at] - leftCount);
}

function sliceNode(
  { scores, members, children, counts }: TreeNode,
  epoch: number,
  start = 0,
  end = scores.length,
): TreeNode {
  return new TreeNode(
    epoch,
    scores.slice(start, end),
    members.slice(start, end),
    children?.slice(start, end),
    counts?.slice(start, end),
  );
}

/** A child that may be changed, of a parent that may be. */
function ownChild({ children, epoch }: Branch, at: number): TreeNode {
  if (children[at].epoch !== epoch) children[at] = sliceNode(children[at], epoch);
  return children[at];
}

function removeUnder(node: TreeNode, score: number, member: Bytes): void {
  if (!isBranch(node)) {
    const after = positionAfter(node, 0, score, member);
    removeEntries(node, after - 1, after);
    return;
  }
  const at = positionAfter(node, 1, score, member) - 1;
  if (--node.counts[at] === 0) {
    dropChild(node, at);
  } else {
    removeUnder(ownChild(node, at), score, member);
    copyFirstEntry(node, at);
  }
  joinAround(node, at);
}

/** The range is relative to the node, may reach beyond it, and spares at least one of its entries. */
function removeRangeUnder(node: TreeNode, start: number, end: number): void {
  if (!isBranch(node)) {
    removeEntries(node, Math.max(start, 0), Math.min(end, node.scores.length));
    return;
  }
  let at = 0;
  for (let first = 0; first < end && at < node.counts.length; ) {
    const count = node.counts[at];
    const removed = Math.min(end, first + count) - Math.max(start, first);
    if (removed === count) {
      dropChild(node, at);
    } else {
      if (removed > 0) {
        node.counts[at] -= removed;
        removeRangeUnder(ownChild(node, at), start - first, end - first);
        copyFirstEntry(node, at);
      }
      at++;
    }
    first += count;
  }
  joinAround(node, at - 1);
}

function copyFirstEntry(parent: Branch, at: number): void {
  parent.scores[at] = parent.children[at].scores[0];
  parent.members[at] = parent.children[at].members[0];
}

function dropChild(parent: Branch, at: number): void {
  removeEntries(parent, at, at + 1);
  parent.children.splice(at, 1);
  parent.counts.splice(at, 1);
}

function joinAround(parent: Branch, at: number): void {
  joinWithNext(parent, at);
  joinWithNext(parent, at - 1);
}

function joinWithNext(parent: Branch, at: number): void {
  if (at < 0 || at + 1 >= parent.children.length) return;
  const left = parent.children[at];
  const right = parent.children[at + 1];
  if (left.scores.length + right.scores.length > MAX_JOINED_WIDTH) return;
  parent.children[at] = new TreeNode(
    parent.epoch,
    left.scores.concat(right.scores),
    left.members.concat(right.members),
    left.children?.concat(right.children ?? []),
    left.counts?.concat(right.counts ?? []),
  );
  parent.counts[at] += parent.counts[at + 1];
  dropChild(parent, at + 1);
}

function collect(node: TreeNode, start: number, end: number, members: Bytes[], scores: number[]): void {
  if (!isBranch(node)) {
    for (let at = Math.max(start, 0); at < end && at < node.scores.length; at++) {
      members.push(node.members[at]);
      scores.push(node.scores[at]);
    }
    return;
  }
  for (let at = 0, first = 0; first < end && at < node.counts.length; first += node.counts[at++]) {
    if (first + node.counts[at] > start)
      collect(node.children[at], start - first, end - first, members, scores);
  }
}
