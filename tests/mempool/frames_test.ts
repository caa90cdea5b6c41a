// The bytes of ZMQ. The publisher's side is written out here from the specification of ZMTP 3.0
// (rfc.zeromq.org/spec/23), and shares nothing with the code under test.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ConnectionError, decodeHex, encodeHex, ProtocolError } from "../../mod.ts";
import {
  FrameDecoder,
  MAX_FRAME_BYTES,
  MAX_FRAMES,
  type Received,
} from "../../lib/sources/zmq/frames.ts";
import { decodeSequence, type SequenceMessage } from "../../lib/sources/zmq/sequence.ts";
import { readSequence } from "../../lib/sources/zmq/subscriber.ts";
import { range, seeded } from "../support/helpers.ts";

const text = (letters: string) => new TextEncoder().encode(letters);
const join = (...parts: Uint8Array[]) => Uint8Array.from(parts.flatMap((part) => [...part]));

function greeting(version = "0301", mechanism = "NULL") {
  const bytes = new Uint8Array(64);
  bytes.set(join(decodeHex(`ff00000000000000017f${version}`), text(mechanism)));
  return bytes;
}

function longHead(flags: number, size: bigint) {
  const head = new DataView(new ArrayBuffer(9));
  head.setUint8(0, flags | 2);
  head.setBigUint64(1, size);
  return new Uint8Array(head.buffer);
}

function frame(flags: number, body: Uint8Array, isLong = false) {
  const isShort = body.length < 256 && !isLong;
  const head = isShort ? Uint8Array.of(flags, body.length) : longHead(flags, BigInt(body.length));
  return join(head, body);
}

const message = (frames: Uint8Array[], isLong = false) =>
  join(...frames.map((body, index) => frame(index + 1 < frames.length ? 1 : 0, body, isLong)));

const ready = (type: string) => frame(4, text(`\x05READY\x0bSocket-Type\0\0\0\x03${type}`));

/** Decodes in chunks of these sizes, through one buffer that is overwritten as a socket's is. */
function decodeInChunks(bytes: Uint8Array, sizes: number[]) {
  const decoder = new FrameDecoder();
  const buffer = new Uint8Array(Math.max(...sizes));
  const received: Received[] = [];
  for (let start = 0, turn = 0; start < bytes.length; turn++) {
    const chunk = bytes.subarray(start, start + sizes[turn % sizes.length]);
    buffer.set(chunk);
    received.push(...decoder.push(buffer.subarray(0, chunk.length)));
    buffer.fill(0xee);
    start += chunk.length;
  }
  return received;
}

const chunkSizes = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 });
const bodies = fc.oneof(
  fc.uint8Array(),
  fc.uint8Array({ minLength: 254, maxLength: 257 }),
  fc.constant(new Uint8Array(MAX_FRAME_BYTES).fill(7)),
);
const messages = fc.array(fc.array(bodies, { minLength: 1, maxLength: MAX_FRAMES }), {
  maxLength: 4,
});

Deno.test("FrameDecoder gives every message, wherever its bytes are cut", () => {
  fc.assert(
    fc.property(messages, fc.boolean(), chunkSizes, (sent, isLong, sizes) => {
      const bytes = join(greeting(), ready("PUB"), ...sent.map((each) => message(each, isLong)));
      assert.deepEqual(decodeInChunks(bytes, sizes), [
        { type: "greeting" },
        { type: "command", name: "READY" },
        ...sent.map((frames) => ({ type: "message", frames })),
      ]);
    }),
    seeded(100),
  );
});

Deno.test("FrameDecoder refuses an oversize frame by its head, before any of its body", () => {
  const least = BigInt(MAX_FRAME_BYTES + 1);
  const sizes = fc.oneof(
    fc.constantFrom(least, 2n ** 32n, 2n ** 32n + 5n, 2n ** 63n),
    fc.bigInt({ min: least, max: 2n ** 64n - 1n }),
  );
  fc.assert(
    fc.property(sizes, fc.constantFrom(0, 1, 4), chunkSizes, (size, flags, chunks) => {
      assert.throws(() => decodeInChunks(join(greeting(), longHead(flags, size)), chunks), {
        name: "ProtocolError",
        message: /a frame is longer than 1024 bytes/,
      });
    }),
    seeded(200),
  );
});

Deno.test("damaged bytes are read or refused in the same way, wherever they are cut", () => {
  const sound = join(
    greeting(),
    ready("PUB"),
    ...range(3).map(() => message([text("sequence"), text("A".repeat(41)), text("1234")])),
  );
  const damages = fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { minLength: 1 });
  const outcomeOf = (bytes: Uint8Array, sizes: number[]) => {
    try {
      return decodeInChunks(bytes, sizes).map((each) =>
        each.type === "message" ? decodeSequence(each.frames) : each
      );
    } catch (error) {
      assert.ok(error instanceof ProtocolError, String(error));
      return error.message;
    }
  };
  fc.assert(
    fc.property(damages, chunkSizes, (changes, sizes) => {
      const bytes = sound.slice();
      for (const [index, value] of changes) bytes[index] = value;
      assert.deepEqual(outcomeOf(bytes, sizes), outcomeOf(bytes, [bytes.length]));
    }),
    seeded(500),
  );
});

const REFUSED: [string, Uint8Array, RegExp][] = [
  ["an HTTP server, by its first byte", text("H"), /does not speak ZMQ/],
  ["ZMTP 2", greeting("0100").subarray(0, 11), /older than ZMTP 3/],
  ["a login", greeting("0301", "CURVE"), /asks for a login/],
  ["unknown flags", join(greeting(), Uint8Array.of(8)), /unknown flags/],
  [
    "a message that never ends",
    join(greeting(), ...range(MAX_FRAMES + 1).map(() => frame(1, text("")))),
    /more than 8 frames/,
  ],
];
for (const [name, bytes, reason] of REFUSED) {
  Deno.test(`FrameDecoder refuses ${name}`, () => {
    assert.throws(() => new FrameDecoder().push(bytes), { name: "ProtocolError", message: reason });
  });
}

Deno.test("decodeSequence() reads the hash as printed, and both numbers lowest byte first", () => {
  const littleEndian = (value: number, bytes: number) =>
    decodeHex(value.toString(16).padStart(2 * bytes, "0")).reverse();
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 32, maxLength: 32 }),
      fc.maxSafeNat(),
      fc.integer({ min: 0, max: 2 ** 32 - 1 }),
      (hash, number, counter) => {
        const decode = (...rest: Uint8Array[]) =>
          decodeSequence([text("sequence"), join(hash, ...rest), littleEndian(counter, 4)]);
        const fields = { txid: encodeHex(hash), number, counter };
        const tail = littleEndian(number, 8);
        assert.deepEqual(decode(text("A"), tail), { type: "added", ...fields });
        assert.deepEqual(decode(text("R"), tail), { type: "removed", ...fields });
        assert.deepEqual(decode(text("C")), { type: "block", counter });
        assert.deepEqual(decode(text("D")), { type: "block", counter });
        assert.throws(() => decode(text("A")), ProtocolError);
        assert.throws(() => decode(text("C"), tail), ProtocolError);
        assert.throws(() => decode(text("X"), tail), ProtocolError);
      },
    ),
    seeded(100),
  );
  assert.throws(() => decodeSequence([text("sequence")]), ProtocolError);
  assert.equal(decodeSequence([text("hashtx")]), undefined);
});

/** Runs the subscriber against a publisher that sends `chunks` and then hangs up. */
function converse(...chunks: Uint8Array[]) {
  const written: number[] = [];
  const heard: (SequenceMessage | "subscribed")[] = [];
  const ended = readSequence({
    read(into) {
      const chunk = chunks.shift();
      into.set(chunk ?? []);
      return Promise.resolve(chunk?.length ?? null);
    },
    write(bytes) {
      written.push(bytes[0]);
      return Promise.resolve(1);
    },
  }, { onSubscribed: () => heard.push("subscribed"), onMessage: (each) => heard.push(each) });
  return { written, heard, ended };
}

Deno.test("readSequence() greets, says READY, subscribes, and fails at the end", async () => {
  const block = message([text("sequence"), text("C".repeat(33)), Uint8Array.of(9, 0, 0, 0)]);
  const { written, heard, ended } = converse(greeting(), ready("PUB"), block);
  await assert.rejects(ended, ConnectionError);
  assert.deepEqual(heard, ["subscribed", { type: "block", counter: 9 }]);
  // The padding of a greeting has no meaning.
  const ours = greeting("0300").fill(0, 1, 9);
  assert.deepEqual(written, [...join(ours, ready("SUB"), frame(0, text("\x01sequence")))]);
});

Deno.test("readSequence() does not subscribe to a publisher that refuses it", async () => {
  const { heard, ended } = converse(greeting(), frame(4, text("\x05ERROR\x02no")));
  await assert.rejects(ended, { name: "ProtocolError", message: /refused the handshake/ });
  assert.deepEqual(heard, []);
});
