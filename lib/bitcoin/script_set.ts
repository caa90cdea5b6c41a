// A set of locking scripts that stays small with a million members, and that finds a script inside
// a larger buffer without copying it.

const FIRST_SLOTS = 16;
const FIRST_BYTES = 256;

/** A slot of the table is two numbers: a script's hash, and its id plus one. Zero means empty. */
const SLOT_SIZE = 2;

/** No script of a usual address is longer. */
const USUAL_SCRIPT_BYTES = 34;

const FINAL_ROUNDS = 3;

/**
 * HalfSipHash-1-3 of a range of bytes. Anybody can put scripts into a block, and without the key
 * nobody can make them collide.
 */
function keyedHash(key: Int32Array, bytes: Uint8Array, start: number, end: number): number {
  let v0 = key[0];
  let v1 = key[1];
  let v2 = key[0] ^ 0x6c796765;
  let v3 = key[1] ^ 0x74656462;
  const wholeWords = (end - start) >>> 2;
  let offset = start;
  // One round for each word, one for the last bytes with the length, and then the final rounds.
  for (let round = 0; round <= wholeWords + FINAL_ROUNDS; round++) {
    let word = 0;
    if (round < wholeWords) {
      word = bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) |
        (bytes[offset + 3] << 24);
      offset += 4;
    } else if (round === wholeWords) {
      word = (end - start) << 24;
      for (let shift = 0; offset < end; shift += 8) word |= bytes[offset++] << shift;
    } else if (round === wholeWords + 1) {
      v2 ^= 0xff;
    }
    v3 ^= word;
    v0 = (v0 + v1) | 0;
    v1 = ((v1 << 5) | (v1 >>> 27)) ^ v0;
    v0 = (v0 << 16) | (v0 >>> 16);
    v2 = (v2 + v3) | 0;
    v3 = ((v3 << 8) | (v3 >>> 24)) ^ v2;
    v0 = (v0 + v3) | 0;
    v3 = ((v3 << 7) | (v3 >>> 25)) ^ v0;
    v2 = (v2 + v1) | 0;
    v1 = ((v1 << 13) | (v1 >>> 19)) ^ v2;
    v2 = (v2 << 16) | (v2 >>> 16);
    v0 ^= word;
  }
  return v1 ^ v3;
}

/** Scripts with dense ids, counted from 0 in the order of their addition. None is ever removed. */
export class ScriptSet {
  readonly #key = crypto.getRandomValues(new Int32Array(2));
  /** All the scripts, one after the other. */
  #bytes = new Uint8Array(FIRST_BYTES);
  /** Script `id` is the bytes from `#offsets[id]` up to `#offsets[id + 1]`. */
  #offsets = new Uint32Array(FIRST_SLOTS);
  /** A hash table with linear probing, which is at most half full. */
  #slots = new Int32Array(FIRST_SLOTS * SLOT_SIZE);
  #size = 0;

  constructor(scripts: Iterable<Uint8Array> = []) {
    for (const script of scripts) this.add(script);
  }

  /** The count of scripts, which is also the id that the next new one gets. */
  get size(): number {
    return this.#size;
  }

  /** Makes room for so many more scripts. To grow step by step leaves as much again as garbage. */
  reserve(count: number): void {
    const size = this.#size + count;
    this.#makeRoom(size, this.#offsets[this.#size] + count * USUAL_SCRIPT_BYTES);
    let length = this.#slots.length;
    while (2 * size * SLOT_SIZE > length) length *= 2;
    if (length > this.#slots.length) this.#growTable(length);
  }

  /** Adds a copy of the script and gives its id. A script that is there already keeps its id. */
  add(script: Uint8Array): number {
    const hash = keyedHash(this.#key, script, 0, script.length);
    const slot = this.#slotOf(hash, script, 0, script.length);
    if (this.#slots[slot + 1] !== 0) return this.#slots[slot + 1] - 1;
    const id = this.#size;
    this.#store(script);
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = id + 1;
    if (2 * this.#size * SLOT_SIZE > this.#slots.length) this.#growTable(2 * this.#slots.length);
    return id;
  }

  /** The id of the script that `bytes` holds from `start` up to `end`, or -1. */
  indexOf(bytes: Uint8Array, start = 0, end: number = bytes.length): number {
    if (this.#size === 0) return -1;
    const hash = keyedHash(this.#key, bytes, start, end);
    return this.#slots[this.#slotOf(hash, bytes, start, end) + 1] - 1;
  }

  /** The script that has this id. It is a view of the set's own memory, so do not write to it. */
  at(id: number): Uint8Array {
    if (!(id >= 0 && id < this.#size)) throw new RangeError(`No script has the id ${id}`);
    return this.#bytes.subarray(this.#offsets[id], this.#offsets[id + 1]);
  }

  /** The slot that holds a script, or else the empty slot in which it belongs. */
  #slotOf(hash: number, bytes: Uint8Array, start: number, end: number): number {
    const slots = this.#slots;
    const mask = slots.length - SLOT_SIZE;
    let slot = (hash << 1) & mask;
    while (slots[slot + 1] !== 0) {
      if (slots[slot] === hash && this.#equals(slots[slot + 1] - 1, bytes, start, end)) break;
      slot = (slot + SLOT_SIZE) & mask;
    }
    return slot;
  }

  #equals(id: number, bytes: Uint8Array, start: number, end: number): boolean {
    const own = this.#offsets[id];
    const length = end - start;
    if (this.#offsets[id + 1] - own !== length) return false;
    for (let index = 0; index < length; index++) {
      if (this.#bytes[own + index] !== bytes[start + index]) return false;
    }
    return true;
  }

  #store(script: Uint8Array): void {
    const start = this.#offsets[this.#size];
    const end = start + script.length;
    this.#makeRoom(this.#size + 1, end);
    this.#bytes.set(script, start);
    this.#size++;
    this.#offsets[this.#size] = end;
  }

  /** Lets the set hold `size` scripts that take `byteCount` bytes in all. */
  #makeRoom(size: number, byteCount: number): void {
    if (byteCount > this.#bytes.length) {
      const bytes = new Uint8Array(Math.max(byteCount, 2 * this.#bytes.length));
      bytes.set(this.#bytes.subarray(0, this.#offsets[this.#size]));
      this.#bytes = bytes;
    }
    if (size >= this.#offsets.length) {
      const offsets = new Uint32Array(Math.max(size + 1, 2 * this.#offsets.length));
      offsets.set(this.#offsets);
      this.#offsets = offsets;
    }
  }

  #growTable(length: number): void {
    const old = this.#slots;
    const slots = new Int32Array(length);
    const mask = slots.length - SLOT_SIZE;
    for (let from = 0; from < old.length; from += SLOT_SIZE) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + SLOT_SIZE) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.#slots = slots;
  }
}
