import * as fc from "fast-check";
import assert from "node:assert/strict";
import {
  anyPointer,
  decode,
  decodeSparse,
  encode,
  type Field,
  fromJson,
  pack,
  type StructType,
  toJson,
  type Type,
  unpack,
} from "../../lib/capnp/mod.ts";
import { FrameDecoder } from "../../lib/capnp/encoding/frames.ts";
import { DEFAULT_LIMITS } from "../../lib/capnp/limits.ts";
import { concat } from "../../lib/common/bytes.ts";
import { decodeHex } from "../../lib/common/hex.ts";
import { start } from "../support/cli.ts";
import { seeded } from "../support/helpers.ts";
import { repoPath, testWith } from "../support/needs.ts";
import {
  Annotated,
  answer,
  Chain,
  corners,
  Everything,
  favourite,
  firstRetry,
  namedRow,
  Note,
  Open,
  Retry,
  rows,
  sample,
  Scalars,
  Tree,
} from "./fixtures/values.ts";

const integer = (bits: number, signed: boolean) => {
  const min = signed ? -(2n ** BigInt(bits - 1)) : 0n;
  return fc.bigInt(min, min + 2n ** BigInt(bits) - 1n).map((value) =>
    bits === 64 ? value : Number(value)
  );
};

/** Any value of a type, made from its descriptor. */
function arbitrary(type: Type): fc.Arbitrary<unknown> {
  if (typeof type !== "string") {
    if (type.kind === "list") return fc.array(arbitrary(type.element), { maxLength: 10 });
    if (type.kind === "enum") return fc.constantFrom(...type.names);
    const { fields } = type as StructType;
    const members = (chosen: Field[]) =>
      Object.fromEntries(chosen.map(({ name, type }) => [name, arbitrary(type)]));
    const plain = fc.record(members(fields.filter(({ tag }) => tag === undefined)), {
      requiredKeys: [],
    });
    const union = fields.filter(({ tag }) => tag !== undefined).map((field) =>
      fc.record(members([field]))
    );
    return fc.tuple(plain, ...union.length > 0 ? [fc.oneof(...union)] : []).map((parts) =>
      Object.assign({}, ...parts)
    );
  }
  const [, unsigned, bits] = /^(u?)int(\d+)$/.exec(type) ?? [];
  if (bits) return integer(Number(bits), !unsigned);
  // JSON has no negative zero that both sides keep.
  const floats = { float32: fc.float(), float64: fc.double() }[type as string]?.map((value) =>
    value === 0 ? 0 : value
  );
  const text = fc.string({ unit: "grapheme", maxLength: 8 }).filter((each) => !each.includes("\0"));
  return floats ??
    { void: fc.constant(null), bool: fc.boolean(), text, data: fc.uint8Array() }[type as string]!;
}

async function convert(
  formats: string,
  type: string,
  input: Uint8Array | string,
  ...flags: string[]
) {
  const child = start([
    "capnp",
    "convert",
    formats,
    ...flags,
    repoPath("tests/capnp/fixtures/values.capnp"),
    type,
  ]);
  const [{ code, stdout, stderr }] = await Promise.all([
    child.output(),
    new Blob([input as BlobPart]).stream().pipeTo(child.stdin),
  ]);
  assert.equal(code, 0, new TextDecoder().decode(stderr));
  return stdout;
}

const split = (bytes: Uint8Array) => new FrameDecoder(DEFAULT_LIMITS).push(bytes);

for (const type of [Everything, Annotated] as StructType[]) {
  const values = await fc.sample(arbitrary(type), seeded(150));
  const messages = values.map((value) => encode(type, value));
  const expected = messages.map((message) => decode(type, message));

  testWith("capnp", `the JSON of ${type.name} agrees with capnp convert, both ways`, async () => {
    const theirs = new TextDecoder().decode(
      await convert("binary:json", type.name, concat(messages), "--short"),
    )
      .trim().split("\n").map((line) => JSON.parse(line));
    const ours = values.map((value) => toJson(type, value));
    ours.forEach((each, at) => assert.deepEqual(each, theirs[at]));
    assert.deepEqual(messages.map((message) => toJson(type, decodeSparse(type, message))), theirs);
    theirs.forEach((json, at) => assert.deepEqual(toJson(type, fromJson(type, json)), theirs[at]));
    const back = [];
    for (const each of ours) {
      back.push(await convert("json:binary", type.name, JSON.stringify(each)));
    }
    back.forEach((message, at) =>
      assert.deepEqual(toJson(type, decodeSparse(type, message)), theirs[at])
    );
  });

  testWith(
    "capnp",
    `packed ${type.name} agrees with capnp convert, both ways, with far pointers`,
    async () => {
      const theirs = split(unpack(await convert("binary:packed", type.name, concat(messages))));
      assert.deepEqual(theirs.map((message) => decode(type, message)), expected);
      const ours = split(
        await convert("packed:binary", type.name, concat(messages.map(pack)), "--segment-size=2"),
      );
      assert.deepEqual(ours.map((message) => decode(type, message)), expected);
      assert.ok(ours.some((message) => message[0] > 3));
    },
  );
}

Deno.test("packing follows the example of the specification", () => {
  const message = decodeHex("0000000002000000" + "0800000003000200" + "19000000aa010000");
  assert.deepEqual(pack(message), decodeHex("1002" + "51080302" + "3119aa01"));
});

Deno.test("unset fields read as their defaults, and constants are there", () => {
  const { text, shorts, scalars, which_ } = decode(Everything, encode(Everything, {}));
  assert.deepEqual([text, shorts, scalars, which_], ["dé*/fault", [1, -2], null, "none"]);
  const { u32, f64, color } = decode(Scalars, encode(Scalars, {}));
  assert.deepEqual([u32, f64, color], [4_000_000_000, -Infinity, "darkGreen"]);
  assert.deepEqual([answer, favourite, sample.key, sample.value?.u8], [42n, "darkGreen", "k", 7]);
});

Deno.test("constants that hold lists of structs have their values", () => {
  assert.deepEqual([corners, rows, namedRow.value], [[{ x: 1 }], [[{ x: 2 }], []], [{ x: 3 }]]);
});

Deno.test("a default that holds its own struct reads at any depth, as in C++", () => {
  const retry = decode(Retry, encode(Retry, { seconds: 1 }));
  assert.deepEqual(retry, { seconds: 1, label: "again", next: { seconds: 5, label: "again" } });
  assert.equal(retry.next?.next?.next?.seconds, 5);
  assert.deepEqual(firstRetry, retry);
  assert.equal(decode(Retry, encode(Retry, retry)).next?.next?.next?.seconds, 5);
  assert.deepEqual(toJson(Retry, retry), structuredClone(retry));

  retry.next!.next = { seconds: 9, label: "last", next: null };
  assert.equal(decode(Retry, encode(Retry, retry)).next?.next?.seconds, 9);
});

Deno.test("so does one that leads back through a list, a group, a generic or a union", () => {
  const tree = decode(Tree, encode(Tree, {}));
  for (const each of [tree, decode(Tree, encode(Tree, tree))]) {
    assert.equal(each.children[1].children[0].children.length, 2);
    assert.equal(each.leaf?.group.tree?.value?.leaf?.group.tree?.key, "k");
  }
  assert.deepEqual(toJson(Chain, {}), { link: { link: null } });
  assert.deepEqual(toJson(Chain, { which: "other" }), { other: { other: { end: null } } });
});

testWith("capnp", "a Json.Value is any JSON, both ways, as for capnp convert", async () => {
  // capnp convert loses the end of a message that has some escapes in it.
  const text = fc.stringMatching(/^[\w é]{0,6}$/);
  const { json } = fc.letrec((tie) => ({
    json: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(fc.constant(null), fc.boolean(), fc.integer(), fc.constant(0.25), text),
      fc.array(tie("json"), { maxLength: 3 }),
      fc.dictionary(text, tie("json"), { maxKeys: 3 }),
    ),
  }));
  const samples = await fc.sample(fc.record({ extra: json, extras: fc.array(json) }), seeded(15));
  const fixed = [
    '{"extra":{"a":1}}',
    '{"extra":null}',
    '{"extra":{"__proto__":{"null":[]}}}',
    "{}",
  ];
  const notes = [...fixed, ...samples.map((note) => JSON.stringify(note))];
  const ours = notes.map((note) => encode(Note, fromJson(Note, JSON.parse(note))));
  const readByThem = await convert("binary:json", "Note", concat(ours), "--short");
  const lines = new TextDecoder().decode(readByThem).trim().split("\n");
  assert.deepEqual(lines.map((line) => JSON.parse(line)), notes.map((note) => JSON.parse(note)));
  for (const note of notes) {
    const theirs = await convert("json:binary", "Note", note);
    assert.deepEqual(toJson(Note, decodeSparse(Note, theirs)), JSON.parse(note));
  }
});

Deno.test("a Json.Value that JSON cannot hold is refused, and never dropped", () => {
  const twice = { object: [{ name: "a" }, { name: "a" }] };
  assert.throws(() => toJson(Note, { extra: twice }), /Note.extra: it has the key "a" twice/);
  assert.throws(() => toJson(Note, { extra: { number: NaN } }), /no form for NaN/);
  assert.throws(() => toJson(Note, { extra: { call: { function: "f" } } }), /the member call/);
  assert.throws(() => fromJson(Note, { extra: { a: [1n] } }), /Note.extra.a\[0\]: expected JSON/);
  const deep = JSON.parse("[".repeat(100) + "]".repeat(100));
  assert.throws(() => fromJson(Note, { extra: deep }), /nested over 64/);
});

Deno.test("an AnyPointer keeps its value through a message that does not know its type", () => {
  const first = decode(Open, encode(Open, { any: anyPointer(Scalars, { i16: -2 }) } as never));
  assert.equal(decode(Open, encode(Open, first)).any!.as(Scalars)!.i16, -2);
});

const REFUSED: [string, unknown, RegExp][] = [
  [
    "an integer out of range",
    { scalars: { u8: 256 } },
    /Scalars.u8: expected an integer that fits uint8/,
  ],
  ["a rounded 64-bit integer", { scalars: { u64: 2 ** 60 } }, /expected a bigint/],
  ["an unknown enumerant", { colors: ["blue"] }, /one of red, darkGreen at index 0/],
  ["two members of a union", { number: 1, word: "a" }, /one member of the union/],
  ["an unknown field", { txet: "a" }, /no field txet/],
];
for (const [name, value, message] of REFUSED) {
  Deno.test(`encode() refuses ${name}`, () =>
    assert.throws(() => encode(Everything, value as never), message));
}

Deno.test("fromJson() names the place of a wrong value", () => {
  assert.throws(
    () => fromJson(Everything, { structs: [{}, { i8: 200 }] }),
    /Everything.structs\[1\].i8: expected an integer/,
  );
  assert.throws(() => fromJson(Annotated, { type: "asleep" }), /type names no member/);
});

const HOSTILE: [string, string, RegExp][] = [
  [
    "a pointer to itself",
    "0000000004000000" + "0000000000000300" + "0000000000000000" + "f8ffffff00000300" +
    "0000000000000000",
    /nested over 64/,
  ],
  ["a pointer out of its segment", "0000000001000000" + "0000000000000300", /out of its segment/],
  ["too many segments", "ffffff0001000000" + "0000000000000000", /over 512 segments/],
  [
    "a huge list of nothing",
    "0000000003000000" + "0000000000000100" + "0100000007000000" + "fcffff7f00000000",
    /traversal/,
  ],
];
for (const [name, hex, message] of HOSTILE) {
  Deno.test(`decode() refuses ${name}`, () =>
    assert.throws(() => decode(Open, decodeHex(hex)), message));
}
