// The addresses that `add` was given with `from`, until they have caught up with the stream.
//
// A past goes along the chain that the stream itself has reported, so a height names its place. Its
// addresses are left out of the stream's blocks and of the mempool until it arrives, which keeps
// the events of each address in order. In the cursor's log, `p.N.HEIGHT` is the past number N and
// the next block that it has to report, with `.COUNT.SCRIPT` while it is inside that block.
// `a.N.SCRIPT` and `d.N.BRANCH.GAP.NEXT.TEXT` are its members, with the descriptor's text in hex.

import { ConfigError } from "../../common/errors.ts";
import { decodeHex, encodeHex } from "../../common/hex.ts";
import type { Mark } from "../address_position.ts";
import { damagedCursor } from "../cursor.ts";
import { type CursorLog, parseEntry } from "../cursor_log.ts";
import type { Branch, BranchUsage } from "./branch.ts";
import { checkDescriptor, type TargetReader } from "./targets.ts";
import { Watchlist } from "./watchlist.ts";

/** The members of all pasts take at most so many bytes of a cursor. 50,000 addresses fit. */
const MAX_MEMBERS_LENGTH = 4 * 2 ** 20;

/** A past that is within so many blocks of the stream does not wait for a longer one. */
const SHORT_PAST = 144;

const PLACE = /^p\.(\d{1,9})\.(\d{1,10})(?:\.(\d{1,9})\.([\da-f]*))?$/;
const SCRIPT = /^a\.(\d{1,9})\.((?:[\da-f]{2})*)$/;
const DESCRIPTOR = /^d\.(\d{1,9})\.([\da-f]{16})\.(\d{1,7})\.(\d{1,10})\.([\da-f]+)$/;

/** Addresses whose events have been reported up to the same place. */
export interface Past {
  readonly number: number;
  readonly list: Watchlist;
  /** The last block that has been reported in full. It may be above the stream's own. */
  height: number;
  /** The place inside the next block. */
  mark: Mark | undefined;
}

function placeEntry({ number, height, mark }: Past): string {
  const place = `p.${number}.${height + 1}`;
  return mark === undefined ? place : `${place}.${mark.count}.${mark.script}`;
}

function* memberEntries(number: number, list: Watchlist): Iterable<string> {
  for (const script of list.listed()) yield `a.${number}.${encodeHex(script)}`;
  for (const { id, descriptor: { desc, gap, next_index } } of list.branches) {
    yield `d.${number}.${id}.${gap}.${next_index}.${encodeHex(new TextEncoder().encode(desc))}`;
  }
}

/** The pasts of one stream. */
export class Pasts {
  readonly #log: CursorLog;
  readonly #pasts: Past[] = [];
  #nextNumber = 0;
  #membersLength = 0;

  constructor(log: CursorLog) {
    this.#log = log;
  }

  get all(): readonly Past[] {
    return this.#pasts;
  }

  /** Takes up the pasts that the cursor holds. */
  async restore(reader: TargetReader, usage: BranchUsage): Promise<void> {
    const byNumber = new Map<string, Past>();
    for (const entry of this.#log.ofKind("p")) {
      const [number, next, count, script] = parseEntry(PLACE, entry);
      const mark = count === undefined ? undefined : { count: Number(count), script };
      const list = new Watchlist(usage);
      const past = { number: Number(number), list, height: Number(next) - 1, mark };
      byNumber.set(number, past);
      this.#pasts.push(past);
      this.#nextNumber = Math.max(this.#nextNumber, past.number + 1);
    }
    for (const entry of this.#log.ofKind("a", "d")) {
      const [number, ...words] = parseEntry(entry.startsWith("a") ? SCRIPT : DESCRIPTOR, entry);
      const list = byNumber.get(number)?.list;
      if (list === undefined) throw damagedCursor();
      this.#membersLength += entry.length;
      if (words.length === 1) {
        list.list(decodeHex(words[0]));
        continue;
      }
      const [id, gap, nextIndex, text] = words;
      const desc = new TextDecoder().decode(decodeHex(text));
      const given = { desc, gap: Number(gap), next_index: Number(nextIndex) };
      const descriptor = checkDescriptor(given, "a descriptor of the cursor");
      await reader.readDescriptors(list, [descriptor], (branch) => branch.id === id);
    }
  }

  hasBranch(branch: Branch): boolean {
    return this.#pasts.some(({ list }) => list.hasBranch(branch));
  }

  /** Starts a past after the block at `height`. */
  add(list: Watchlist, height: number): void {
    let length = this.#membersLength;
    for (const entry of memberEntries(this.#nextNumber, list)) {
      length += entry.length;
      if (length <= MAX_MEMBERS_LENGTH) continue;
      throw new ConfigError(
        "Cannot add so many addresses with from: those that wait for their past must fit into " +
          "4 MiB of the cursor, as 50,000 do. Add them in parts, or give them a stream of their own",
      );
    }
    const past = { number: this.#nextNumber, list, height, mark: undefined };
    this.#nextNumber++;
    this.#pasts.push(past);
    this.#log.add(placeEntry(past));
    this.#addMembers(past.number, list);
  }

  move(past: Past, height: number, mark: Mark | undefined): void {
    const old = placeEntry(past);
    past.height = height;
    past.mark = mark;
    this.#log.replace(old, placeEntry(past));
  }

  /**
   * The past to work on, of those below `height`, and the height up to which it should go alone.
   * The lowest goes first and takes the others along, so that each block is read once.
   */
  next(height: number): { past: Past; until: number } | undefined {
    const behind = this.#pasts.filter((past) => past.height < height);
    behind.sort((one, other) => one.height - other.height);
    const past = behind.find(({ mark }) => mark !== undefined) ??
      behind.find((each) => height - each.height <= SHORT_PAST) ?? behind[0];
    if (past === undefined) return undefined;
    for (const other of behind) {
      const isLevel = other !== past && other.height === past.height && other.mark === undefined;
      if (!isLevel || past.mark !== undefined) continue;
      this.#remove(other);
      past.list.absorb(other.list);
      this.#addMembers(past.number, other.list);
    }
    return { past, until: behind.find((each) => each.height > past.height)?.height ?? height };
  }

  /** Hands the addresses of the pasts that stand at `height` over to the stream's own list. */
  arrive(height: number, list: Watchlist): void {
    for (const past of this.#pasts.filter((each) => each.height === height)) {
      this.#remove(past);
      list.absorb(past.list);
    }
  }

  #addMembers(number: number, list: Watchlist): void {
    for (const entry of memberEntries(number, list)) {
      this.#log.add(entry);
      this.#membersLength += entry.length;
    }
  }

  #remove(past: Past): void {
    this.#pasts.splice(this.#pasts.indexOf(past), 1);
    this.#log.delete(placeEntry(past));
    for (const entry of memberEntries(past.number, past.list)) {
      this.#log.delete(entry);
      this.#membersLength -= entry.length;
    }
  }
}
