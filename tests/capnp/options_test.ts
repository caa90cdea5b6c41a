import assert from "node:assert/strict";
import {
  Connection,
  decode,
  decodeSparse,
  dial,
  encode,
  listen,
  pipe,
  streamTransport,
  traced,
} from "../../lib/capnp/mod.ts";
import { ConfigError } from "../../lib/common/errors.ts";
import { failure } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { Scalars } from "./fixtures/values.ts";

const message = encode(Scalars, {});

/** Each function that takes options, with a slip for one of their names and the name that is meant. */
const NEAR_MISSES: [
  name: string,
  use: (options: object) => unknown,
  slip: string,
  meant: string,
][] = [
  ["Connection", (options) => new Connection(pipe()[0], options), "keepalive", "keepAlive"],
  ["pipe()", (options) => pipe(options), "paked", "packed"],
  ["traced()", (options) => traced(pipe()[0], () => {}, options), "interface", "interfaces"],
  ["decode()", (options) => decode(Scalars, message, options), "limit", "limits"],
  ["decodeSparse()", (options) => decodeSparse(Scalars, message, options), "limit", "limits"],
  ["limits", (limits) => decode(Scalars, message, { limits }), "message_size", "messageSize"],
];

for (const [name, use, slip, meant] of NEAR_MISSES) {
  Deno.test(`${name} refuses ${slip} for ${meant}`, async () => {
    const error = await failure(() => use({ [slip]: 1 }));
    assert.ok(error instanceof ConfigError);
    assert.match(error.message, new RegExp(`"${slip}".*${meant}`));
  });
}

Deno.test("streamTransport() refuses wrong options, and leaves the streams unlocked", () => {
  const streams = new TransformStream<Uint8Array, Uint8Array>();
  assert.throws(() => streamTransport(streams, { Packed: true } as object), /"Packed".*packed/);
  assert.throws(() => streamTransport(streams, { limits: { nesting: 0 } }), /nesting must be/);
  assert.deepEqual([streams.readable.locked, streams.writable.locked], [false, false]);
});

testWith("permissions", "dial() and listen() refuse wrong options before any socket", async () => {
  using dir = tempDir();
  const address = { path: `${dir.path}/peer.sock` };
  for (const open of [dial, listen]) {
    await assert.rejects(open(address, { boostrap: null } as object), /"boostrap".*bootstrap/);
    await assert.rejects(open(address, { limits: { export: 1 } as object }), /"export".*exports/);
    await assert.rejects(open(address, { limits: { exports: 0 } }), /exports must be a number/);
  }
  await assert.rejects(listen(address, { onconnection() {} } as object), /onConnection/);
  assert.deepEqual([...Deno.readDirSync(dir.path)], []);
});

Deno.test("an option that is like none of ours is ignored", () => {
  assert.deepEqual(decode(Scalars, message, { timeout: 1 } as object), decode(Scalars, message));
});
