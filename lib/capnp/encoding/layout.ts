// How a message is laid out in bytes. The rules are at https://capnproto.org/encoding.html.
//
// A frame is a segment table followed by its segments. The first word of the first segment is the
// root pointer. A pointer is one word, which we handle as two little-endian halves of 32 bits:
//
//   Kind        Low half, from bit 0                        High half, from bit 0
//   struct      kind (2), offset (30)                       data words (16), pointers (16)
//   list        kind (2), offset (30)                       element size (3), count (29)
//   far         kind (2), is double (1), landing pad (29)   segment (32)
//   capability  kind (2), zero (30)                         index in the capability table (32)
//
// An offset is signed, and counts the words from the end of the pointer to its target. A landing
// pad is given in words from the start of its segment.

export const WORD_BYTES = 8;
export const WORD_BITS = 64;

/** The fields that every pointer has. */
export const POINTER = {
  /** The byte at which the high half starts. */
  highHalf: 4,
  kindMask: 0b11,
  offsetShift: 2,
} as const;

export const POINTER_KIND = { struct: 0, list: 1, far: 2, capability: 3 } as const;

/** The high half of a struct pointer. */
export const STRUCT_POINTER = { wordsMask: 0xffff, pointersShift: 16 } as const;

/** The high half of a list pointer. For a list of structs, the count is that of its words. */
export const LIST_POINTER = { elementSizeMask: 0b111, countShift: 3 } as const;

/** The low half of a far pointer. */
export const FAR_POINTER = { doubleFlag: 0b100, landingPadShift: 3 } as const;

/**
 * The codes for the size of a list's elements. A `composite` list holds structs. It starts with a
 * tag, which looks like a struct pointer but has the number of elements in place of the offset.
 */
export const ELEMENT_SIZE = {
  void: 0,
  bit: 1,
  byte: 2,
  twoBytes: 3,
  fourBytes: 4,
  eightBytes: 5,
  pointer: 6,
  composite: 7,
} as const;

/** The bits that one element takes, by its code in `ELEMENT_SIZE`. */
export const ELEMENT_BITS: readonly number[] = [0, 1, 8, 16, 32, 64, 64];

/**
 * A segment table is a row of 32-bit entries: the number of segments less one, and then the size of
 * each segment in words. It is padded to a whole word.
 */
const TABLE_ENTRY_BYTES = 4;

/** Gives the size in bytes of the table of a frame with this many segments. */
export function segmentTableSize(segmentCount: number): number {
  const entries = 1 + segmentCount;
  return Math.ceil(entries * TABLE_ENTRY_BYTES / WORD_BYTES) * WORD_BYTES;
}

/** Gives the place in the table of the entry that holds a segment's size. */
export function segmentSizeOffset(segment: number): number {
  return (1 + segment) * TABLE_ENTRY_BYTES;
}

/** Reads the number of segments from the table that begins at `frameStart`. */
export function readSegmentCount(bytes: Uint8Array, frameStart: number): number {
  return readTableEntry(bytes, frameStart) + 1;
}

/** Reads a segment's size, in bytes, from the table that begins at `frameStart`. */
export function readSegmentSize(bytes: Uint8Array, frameStart: number, segment: number): number {
  return readTableEntry(bytes, frameStart + segmentSizeOffset(segment)) * WORD_BYTES;
}

/** Reads byte by byte, because making a `DataView` for each frame would cost more. */
function readTableEntry(bytes: Uint8Array, at: number): number {
  return (bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24) >>> 0;
}
