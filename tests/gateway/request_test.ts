// The parts of the gateway that need no socket: reading requests, their costs, and the quotas.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseExpiry, parseHostAndPort } from "../../lib/cli/gateway/flags.ts";
import { partsOf } from "../../lib/gateway/parts.ts";
import { Policy } from "../../lib/gateway/policy.ts";
import { TokenBucket } from "../../lib/gateway/quotas.ts";
import { Refusal } from "../../lib/gateway/refusal.ts";
import { readRequest } from "../../lib/gateway/request.ts";
import { range, seeded } from "../support/helpers.ts";

const withParams = (params: string) => `{"id":1,"method":"m","params":${params}}`;
const callOf = (method: string, params: unknown) =>
  readRequest(JSON.stringify({ id: 1, method, params })).calls[0];
const refusal = (kind: string) => (error: unknown) =>
  error instanceof Refusal && error.kind === kind && !error.sent;

Deno.test("a request that is written anew means what it meant", () => {
  const values = fc.array(fc.jsonValue({ stringUnit: "grapheme", maxDepth: 5 }));
  fc.assert(
    fc.property(values, fc.nat(3), (params, indent) => {
      const [call] = readRequest(withParams(JSON.stringify(params, null, indent))).calls;
      assert.equal(call.params, JSON.stringify(params));
    }),
    seeded(300),
  );
});

Deno.test("a damaged request is refused, or is JSON that reads as JSON.parse reads it", () => {
  // The second has the form for which the reader takes a shortcut.
  const samples = [
    withParams('[{"a":[1.5e3,-0.1,true,null],"b\\n":"\\u00e9\\"x"},"",[]]'),
    '{"jsonrpc":"2.0","id":10,"method":"getblock","params":["0a1B",20,false]}',
  ];
  const edit = fc.tuple(
    fc.nat(Math.max(...samples.map(({ length }) => length))),
    fc.nat(2),
    fc.constantFrom(...'{}[]",:\\ 0e.-u\n\0'),
  );
  fc.assert(
    fc.property(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 }), (sample, edits) => {
      const text = edits.reduce(
        (text, [at, cut, char]) => text.slice(0, at) + char + text.slice(at + cut),
        sample,
      );
      let written: string;
      try {
        written = readRequest(text).calls[0].text;
      } catch (error) {
        return assert.ok(refusal("invalid")(error), text);
      }
      const { id, method, params } = JSON.parse(text);
      assert.deepEqual(JSON.parse(written), { jsonrpc: "2.0", id, method, params: params ?? [] });
    }),
    seeded(4000),
  );
});

Deno.test("an amount keeps every digit, and unknown members are dropped", () => {
  const text = '{"wallet":"x","id":"a","method":"m","params":[ 20999999.99999999, 1E-8, 1.10 ]}';
  assert.equal(
    readRequest(text).calls[0].text,
    '{"jsonrpc":"2.0","id":"a","method":"m","params":[20999999.99999999,1E-8,1.10]}',
  );
});

const REFUSED: [what: string, kind: string, text: string][] = [
  ["no text", "invalid", ""],
  ["a notification", "invalid", '{"method":"m"}'],
  ["a method that is no string", "invalid", '{"id":1,"method":["m"]}'],
  ["parameters that are a string", "invalid", withParams('"x"')],
  ["a second request after the first", "invalid", withParams("[]").repeat(2)],
  ["a batch in a batch", "invalid", `[[${withParams("[]")}]]`],
  ["half of a surrogate pair", "invalid", withParams('["\\ud800"]')],
  ["deep nesting", "invalid", withParams("[".repeat(100_000))],
  ["too many values", "tooLarge", withParams(`[${"0,".repeat(200_000)}0]`)],
  ["too many calls", "tooLarge", `[${range(10_001).map(() => withParams("[]"))}]`],
];

for (const [what, kind, text] of REFUSED) {
  Deno.test(`a request is refused for ${what}`, () => {
    assert.throws(() => readRequest(text), refusal(kind));
  });
}

const KEY = `[00000000/48h/0h/0h/2h]xpub${"x".repeat(107)}`;
const SINGLE = `wpkh(${KEY}/0/*)`;
const MULTISIG = `wsh(multi(2,${range(20).map(() => `${KEY}/0/*`)}))`;
const manyPaths = (count: number) => `wpkh(${KEY}/<${range(count).join(";")}>/*)`;

const DERIVATIONS: [what: string, isAllowed: boolean, method: string, params: unknown][] = [
  ["10,000 addresses of one key", true, "deriveaddresses", [SINGLE, 9999]],
  ["1,000 of the largest multisig", true, "deriveaddresses", [MULTISIG, [5000, 5999]]],
  ["a million addresses", false, "deriveaddresses", [SINGLE, 999_999]],
  ["those by name", false, "deriveaddresses", { descriptor: SINGLE, range: [0, 999_999] }],
  ["those through args", false, "deriveaddresses", { args: [SINGLE], range: 999_999 }],
  ["a long path", false, "deriveaddresses", [`wpkh(${KEY}${"/0".repeat(250)}/*)`, 999]],
  ["many paths of a range", false, "deriveaddresses", [manyPaths(100), 999]],
  ["two paths", true, "getdescriptorinfo", [manyPaths(2)]],
  ["very many paths", false, "getdescriptorinfo", [manyPaths(10_000)]],
  ["a range of 1,000", true, "utxoupdatepsbt", ["", [{ desc: MULTISIG, range: [0, 999] }]]],
  ["many default ranges", false, "utxoupdatepsbt", ["", range(100).map(() => SINGLE)]],
  ["a range that another one seems to cancel", false, "utxoupdatepsbt", ["", [
    { desc: SINGLE, range: 999_999 },
    { desc: SINGLE, range: [999_999, 0] },
  ]]],
];

for (const [what, isAllowed, method, params] of DERIVATIONS) {
  Deno.test(`${method} is ${isAllowed ? "allowed" : "refused"} for ${what}`, () => {
    const check = () => new Policy({ roles: ["read"] }).check([callOf(method, params)], undefined);
    if (isAllowed) assert.doesNotThrow(check);
    else assert.throws(check, refusal("forbidden"));
  });
}

Deno.test("only a call that submits something may be as large as a block", () => {
  const policy = new Policy({ roles: ["read", "mining"] });
  const hex = "00".repeat(4_000_000);
  assert.doesNotThrow(() => policy.check([callOf("submitblock", [hex])], undefined));
  const decoding = [callOf("decoderawtransaction", [hex])];
  assert.throws(() => policy.check(decoding, undefined), refusal("tooLarge"));
});

Deno.test("a batch goes in parts that keep its order, with few large replies in each", () => {
  const lengths = (methods: string[], most = Infinity) => {
    const calls = methods.map((method) => callOf(method, []));
    const parts = partsOf(calls, most);
    assert.deepEqual(parts.flat(), calls);
    return parts.map(({ length }) => length);
  };
  assert.deepEqual(lengths(Array(1000).fill("getblockhash")), [1000]);
  assert.deepEqual(lengths(Array(5).fill("getblock")), [2, 2, 1]);
  assert.deepEqual(lengths(["uptime", "waitfornewblock", "uptime"]), [1, 1, 1]);
  assert.deepEqual(lengths(Array(7).fill("uptime"), 3), [3, 3, 1]);
});

Deno.test("a rate allows one second's worth at once, however long it was idle", () => {
  let now = 0;
  const bucket = new TokenBucket(10, () => now);
  now += 60_000;
  bucket.charge(10);
  assert.equal(bucket.delay, 0);
  bucket.charge(5);
  assert.equal(bucket.delay, 500);
  now += 500;
  assert.equal(bucket.delay, 0);
});

Deno.test("--expires takes a span or a time, and refuses what would be a guess", () => {
  const now = Date.parse("2030-01-01T00:00Z");
  assert.equal(parseExpiry("36h", now), "2030-01-02T12:00:00.000Z");
  assert.equal(parseExpiry("2030-02-01", now), "2030-02-01T00:00:00.000Z");
  assert.equal(parseExpiry("2030-02-01T12:00+01:00", now), "2030-02-01T11:00:00.000Z");
  for (const text of ["", "30", "1y", "-1d", "2030-02-30", "2030-02-01T12:00", "999999999w"]) {
    assert.throws(() => parseExpiry(text, now), /takes a span/, text);
  }
  for (const text of ["0s", "2029-12-31"]) {
    assert.throws(() => parseExpiry(text, now), /has passed/);
  }
});

Deno.test("--listen takes a host and a port", () => {
  assert.deepEqual(parseHostAndPort("listen", "[::1]:7000"), { host: "::1", port: 7000 });
  for (const text of ["7000", ":7000", "host", "::1:7000", "host:65536", "a b:1"]) {
    assert.throws(() => parseHostAndPort("listen", text), /takes HOST:PORT/, text);
  }
});
