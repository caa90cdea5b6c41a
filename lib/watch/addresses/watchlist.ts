// The scripts that a stream watches, and why it watches each. It keeps no object for a script.

import { ScriptSet } from "../../bitcoin/script_set.ts";
import type { Movement } from "../../sources/source.ts";
import type { Branch, BranchUsage } from "./branch.ts";

/** The node derives so many indexes in one call, which takes it a fraction of a second. */
const INDEXES_PER_CALL = 1000;

/** A whole number for each script id. It is 0 until it is set. */
class Column {
  #values = new Int32Array(0);

  get(id: number): number {
    return id < this.#values.length ? this.#values[id] : 0;
  }

  set(id: number, value: number): void {
    if (id >= this.#values.length) {
      const values = new Int32Array(2 * id + 1);
      values.set(this.#values);
      this.#values = values;
    }
    this.#values[id] = value;
  }
}

/** Where a descriptor gives a script. */
export interface Derivation {
  branch: Branch;
  index: number;
}

/** What has been derived of a branch. */
interface Derived {
  readonly branch: Branch;
  /** Its place among the branches of the list, counted from 1. */
  readonly number: number;
  /** The ids of its scripts, in the order of their indexes. */
  readonly scriptIds: number[];
  /** The count of indexes. */
  count: number;
  /** So many of `scriptIds` are allowed for in `neededCount`. */
  counted: number;
}

/** Addresses that were listed, and descriptors. */
export class Watchlist {
  /** What blocks are matched against. It also holds scripts that are derived ahead of need. */
  readonly scripts = new ScriptSet();
  /** Every script that is watched has a lower id than this. */
  neededCount = 0;
  readonly #usage: BranchUsage;
  readonly #isListed = new Column();
  readonly #branches: Branch[] = [];
  readonly #derivedById = new Map<string, Derived>();
  /** The number of the first branch that gives each script, and the index there. */
  readonly #branchNumbers = new Column();
  readonly #indexes = new Column();
  /** The further derivations of the scripts that several descriptors give. */
  readonly #overlaps = new Map<number, Derivation[]>();
  /** The branches that may be watched further than they have been derived. */
  readonly #grown = new Set<Derived>();

  constructor(usage: BranchUsage) {
    this.#usage = usage;
  }

  get branches(): readonly Branch[] {
    return this.#branches;
  }

  /** The scripts that were listed by themselves. */
  *listed(): Iterable<Uint8Array> {
    for (let id = 0; id < this.scripts.size; id++) {
      if (this.#isListed.get(id) === 1) yield this.scripts.at(id);
    }
  }

  /** Has blocks matched against a script, without watching it. */
  match(script: Uint8Array): number {
    const id = this.scripts.add(script);
    this.neededCount = Math.max(this.neededCount, id + 1);
    return id;
  }

  list(script: Uint8Array): void {
    this.#isListed.set(this.match(script), 1);
  }

  lists(script: Uint8Array): boolean {
    const id = this.scripts.indexOf(script);
    return id >= 0 && this.#isListed.get(id) === 1;
  }

  /** Whether a script is watched, or was when the block at `height` was reported. */
  watches(script: Uint8Array, height?: number): boolean {
    return this.lists(script) || this.derivationOf(script, height) !== undefined;
  }

  hasBranch({ id }: Branch): boolean {
    return this.#derivedById.has(id);
  }

  /** The first place at which a descriptor gives this script, among the indexes that it watches. */
  derivationOf(script: Uint8Array, height?: number): Derivation | undefined {
    const id = this.scripts.indexOf(script);
    return id < 0 ? undefined : this.#watchedDerivations(id, height)[0];
  }

  /** Watches a branch, of which the scripts at the `first` indexes are known already. */
  async addBranch(branch: Branch, first: Uint8Array[][]): Promise<void> {
    if (this.hasBranch(branch)) return;
    const derived = this.#register(branch);
    for (const scripts of first) this.#append(derived, scripts);
    await this.#derive(derived, 0);
  }

  /** Has the next `extend` derive what a branch lacks, if it is one of this list. */
  noteWidened({ id }: Branch): void {
    const derived = this.#derivedById.get(id);
    if (derived !== undefined) this.#grown.add(derived);
  }

  /** Takes over a branch of another list, with all that has been derived of it. */
  copyBranch(branch: Branch, from: Watchlist): void {
    const source = from.#derivedById.get(branch.id);
    if (source === undefined || this.hasBranch(branch)) return;
    const derived = this.#register(branch);
    const width = source.scriptIds.length / source.count;
    for (let start = 0; start < source.scriptIds.length; start += width) {
      const ids = source.scriptIds.slice(start, start + width);
      this.#append(derived, ids.map((id) => from.scripts.at(id)));
    }
    this.#countWatched(derived);
    if (derived.count < this.#usage.endOf(branch)) this.#grown.add(derived);
  }

  /** Watches all that another list does. */
  absorb(other: Watchlist): void {
    for (const script of other.listed()) this.list(script);
    for (const branch of other.branches) this.copyBranch(branch, other);
  }

  /**
   * Extends the descriptors whose addresses these movements use, which come after the block at
   * `height`. It gives whether any grew.
   */
  async extend(movements: readonly Movement[], height: number): Promise<boolean> {
    for (const { scriptId } of movements) {
      for (const { branch, index } of this.#watchedDerivations(scriptId)) {
        if (this.#usage.use(branch, index, height)) this.noteWidened(branch);
      }
    }
    const hasGrown = this.#grown.size > 0;
    for (const derived of this.#grown) {
      this.#grown.delete(derived);
      // Without a lead, every use of a new address would mean a call and a second look at a block.
      await this.#derive(derived, Math.min(derived.count, INDEXES_PER_CALL));
    }
    return hasGrown;
  }

  #watchedDerivations(id: number, height?: number): Derivation[] {
    const number = this.#branchNumbers.get(id);
    if (number === 0) return [];
    const first = { branch: this.#branches[number - 1], index: this.#indexes.get(id) };
    const all = [first, ...this.#overlaps.get(id) ?? []];
    return all.filter(({ branch, index }) => index < this.#usage.endOf(branch, height));
  }

  #register(branch: Branch): Derived {
    const number = this.#branches.push(branch);
    const derived = { branch, number, scriptIds: [], count: 0, counted: 0 };
    this.#derivedById.set(branch.id, derived);
    return derived;
  }

  /** If any index that is watched is missing, derives up to `lead` indexes beyond them all. */
  async #derive(derived: Derived, lead: number): Promise<void> {
    const watched = this.#usage.endOf(derived.branch);
    const target = derived.count < watched ? watched + lead : 0;
    while (derived.count < target) {
      const end = Math.min(derived.count + INDEXES_PER_CALL, target);
      for (const scripts of await derived.branch.derive({ start: derived.count, end })) {
        this.#append(derived, scripts);
      }
    }
    this.#countWatched(derived);
  }

  /** Adds the scripts of a branch's next index. */
  #append(derived: Derived, scripts: readonly Uint8Array[]): void {
    const index = derived.count;
    for (const script of scripts) {
      const id = this.scripts.add(script);
      derived.scriptIds.push(id);
      if (this.#branchNumbers.get(id) === 0) {
        this.#branchNumbers.set(id, derived.number);
        this.#indexes.set(id, index);
      } else {
        const others = this.#overlaps.get(id) ?? [];
        this.#overlaps.set(id, [...others, { branch: derived.branch, index }]);
      }
    }
    derived.count++;
  }

  #countWatched(derived: Derived): void {
    const { branch, scriptIds, count } = derived;
    const watched = Math.min(this.#usage.endOf(branch), count) * (scriptIds.length / count);
    for (; derived.counted < watched; derived.counted++) {
      this.neededCount = Math.max(this.neededCount, scriptIds[derived.counted] + 1);
    }
  }
}
