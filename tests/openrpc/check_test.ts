// The check of replies, against recorded and live ones.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { isRecord } from "../../lib/common/json.ts";
import { loadFile } from "../../lib/openrpc/catalog.ts";
import { checkerOfLine, ReplyChecker } from "../../lib/openrpc/check.ts";
import { commonSpec } from "../../lib/openrpc/common_spec.ts";
import { indexByName, type Shape, type Spec, walkShape } from "../../lib/openrpc/model.ts";
import { FLAGS, GUARANTEES, STRING_SETS } from "../../lib/openrpc/refine/narrowing.ts";
import { findShapes } from "../../lib/openrpc/refine/places.ts";
import { seeded } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { functionalReplies, recordedReplies, type Reply, SHIPPED, specPath } from "./support.ts";
import { tour, TOUR_FLAGS } from "./tour.ts";

type Client = keyof typeof SHIPPED;

const CLIENTS = Object.keys(SHIPPED) as Client[];
const specOf = (client: Client) => loadFile(specPath(client), assert.fail);

function repliesOf(client: Client, spec: Spec): Reply[] {
  return [...recordedReplies(client), ...client === "v32" ? functionalReplies(spec) : []];
}

function refusals(checker: ReplyChecker, replies: readonly Reply[]): string[] {
  return replies.flatMap(({ method, params, result }) => {
    const mismatch = checker.check(method, params, result);
    return mismatch ? [`${method}${mismatch.path} ${mismatch.problem}`] : [];
  });
}

/** One member of an object inside a reply. `fields` is its path without indexes. */
interface Member {
  object: Record<string, unknown>;
  key: string;
  path: string;
  fields: string;
}

function* membersOf(value: unknown, path = "", fields = ""): Generator<Member> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) {
      yield* membersOf(item, `${path}[${index}]`, fields);
    }
  }
  if (!isRecord(value)) return;
  for (const key of Object.keys(value)) {
    const member = { object: value, key, path: `${path}.${key}`, fields: `${fields}.${key}` };
    yield member;
    yield* membersOf(value[key], member.path, member.fields);
  }
}

/** The paths of the fields that are required wherever one of `shapes` has them. */
function requiredPaths(shapes: readonly Shape[]): Set<string> {
  const required = new Set<string>();
  const optional = new Set<string>();
  for (const root of shapes) {
    walkShape(root, (_shape, path, field) => {
      if (field) (field.optional ? optional : required).add(path);
    });
  }
  return required.difference(optional);
}

for (const client of CLIENTS) {
  testWith("shared", `check accepts every recorded reply of ${client}`, async () => {
    const replies = repliesOf(client, specOf(client));
    assert.ok(replies.length > 200);
    assert.deepEqual(refusals(await checkerOfLine(Number(client.slice(1))), replies), []);
  });

  testWith(
    "shared",
    `check names each required field that is cut from a reply of ${client}`,
    () => {
      const spec = specOf(client);
      const checker = new ReplyChecker(spec);
      const methods = indexByName(spec.methods);
      let removed = 0;
      for (const { method, params, result } of repliesOf(client, spec)) {
        const required = requiredPaths(methods.get(method)!.variants.map(({ shape }) => shape));
        for (const { object, key, path, fields } of membersOf(result)) {
          if (!required.has(fields)) continue;
          const value = object[key];
          delete object[key];
          assert.equal(checker.check(method, params, result)?.path, path, method + path);
          object[key] = value;
          removed++;
        }
      }
      assert.ok(removed > 1000, `Only ${removed} fields were removed`);
    },
  );
}

testWith("shared", "every recorded reply of every version fits the portable types", () => {
  const specs = CLIENTS.map(specOf);
  const replies = CLIENTS.flatMap((client, index) => repliesOf(client, specs[index]));
  assert.deepEqual(refusals(new ReplyChecker(commonSpec(specs)), replies), []);
});

const LINES = { "knots": 29, "29.4": 29, "30.3": 30, "31.1": 31, "31.99": 32, "chain": 31 };

testOnNodes(HTTP_NODES, "check accepts the node's live replies", async (regtest, name) => {
  const known = indexByName(specOf(`v${LINES[name]}` as Client).methods);
  // The tour knows Knots by this method, and goes round what Knots does differently.
  const isOfKnots = (method: string) => name === "knots" && method === "format";
  const replies = await tour(regtest, (method) => known.has(method) || isOfKnots(method));
  assert.ok(replies.length > 150);
  assert.deepEqual(refusals(await checkerOfLine(LINES[name]), replies), []);
}, { args: TOUR_FLAGS });

const TIP = { height: 1, hash: "00", branchlen: 0, status: "active" };
const PRIORITY = { fee_delta: 1, in_mempool: true };

const CASES: [name: string, method: string, params: unknown[], result: unknown, fault?: RegExp][] =
  [
    ["passes an unknown field", "getchaintips", [], [{ ...TIP, more: 1 }]],
    ["passes an unknown method", "getsomethingnew", [], 1],
    ["refuses a wrong result", "getblockcount", [], "1", /^ is a string, not a number$/],
    ["refuses a null", "getchaintips", [], [TIP, { ...TIP, hash: null }], /^\[1\]\.hash is null/],
    [
      "refuses a string outside its set",
      "getchaintips",
      [],
      [{ ...TIP, status: "new\n" }],
      /^\[0\]\.status is "new\\n", not one of "active"/,
    ],
    ["follows the verbosity", "getblock", ["hash", 0], {}, /^ is an object, not a string$/],
    ["follows the default verbosity", "getblock", ["hash"], "00", /^ is a string, not an object$/],
    [
      "follows a flag",
      "finalizepsbt",
      ["psbt"],
      { complete: true, psbt: "" },
      /^\.hex is missing, though complete is true$/,
    ],
    ["follows an argument", "finalizepsbt", ["psbt", false], { complete: true, psbt: "" }],
    [
      "follows a member of an options object",
      "send",
      [{}, null, null, null, { add_to_wallet: false }],
      { complete: true, txid: "00", psbt: "" },
      /^\.hex is missing/,
    ],
    [
      "quotes an odd key of a map",
      "getprioritisedtransactions",
      [],
      { "a\u001bb": PRIORITY },
      /^\["a\\u001bb"\]\.modified_fee is missing/,
    ],
  ];

for (const [name, method, params, result, fault] of CASES) {
  testWith("permissions", `check ${name}`, async () => {
    const mismatch = (await checkerOfLine(31)).check(method, params, result);
    if (fault === undefined) return assert.equal(mismatch, undefined);
    assert.match(`${mismatch?.path} ${mismatch?.problem}`, fault);
  });
}

testWith("permissions", "check gives a verdict on any JSON, and never throws", () => {
  const spec = specOf("v32");
  const checker = new ReplyChecker(spec);
  const names = fc.constantFrom(...spec.methods.map(({ name }) => name));
  const params = fc.array(fc.jsonValue(), { maxLength: 5 });
  const property = fc.property(names, params, fc.jsonValue(), (name, params, result) => {
    const mismatch = checker.check(name, params, result);
    if (mismatch) assert.match(mismatch.problem, /^is /);
  });
  fc.assert(property, seeded(1000));
});

testWith(
  "permissions",
  "each row of the tables that narrow results applies to some version",
  () => {
    const versions = CLIENTS.map((client) => indexByName(specOf(client).methods));
    for (const { name, places } of STRING_SETS) {
      for (const place of places) {
        const shapes = versions.flatMap((methods) => findShapes(methods, place, "string"));
        assert.ok(shapes.some(({ setName }) => setName === name), JSON.stringify(place));
      }
    }
    for (const [place, { name }] of FLAGS) {
      const shapes = versions.flatMap((methods) => findShapes(methods, place, "object"));
      assert.ok(shapes.some(({ flag }) => flag?.name === name), JSON.stringify(place));
    }
    for (const [name, rows] of Object.entries(GUARANTEES)) {
      const counts = versions.map((methods) => methods.get(name)?.guarantees?.length);
      assert.ok(counts.includes(rows.length), name);
    }
  },
);
