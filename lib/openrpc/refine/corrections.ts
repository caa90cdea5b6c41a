// The places where Core's docs disagree with what a node takes and sends. Each correction has a
// test in tests/openrpc/corrections_test.ts, and changes nothing when it is applied a second time.

import {
  alternativesOf,
  type Field,
  makeField,
  type Method,
  objectOf,
  type ObjectShape,
  type Shape,
  unionOf,
} from "../model.ts";
import { findTargets, inParam, inResult, type Place, type Target } from "./places.ts";

type Fix = (target: Target, method: Method) => void;

export interface Correction {
  /** What the node really does. */
  behaviour: string;
  places: Place[];
  /** Changes what stands at one of the places. */
  fix: Fix;
}

const ANY: Shape = { kind: "any" };
const BOOLEAN: Shape = { kind: "boolean" };
const NUMBER: Shape = { kind: "number" };
const STRING: Shape = { kind: "string" };

/** The deepest address is sh(wsh(…)), which embeds two others. */
const MAX_EMBEDDED_DEPTH = 2;
const ECHO_PARAM_COUNT = 10;

// The fixes copy the shapes that they are given, because later steps change a shape in place.

function replaceTypeWith(...shapes: Shape[]): Fix {
  return (target) => {
    target.shape = unionOf(structuredClone(shapes));
  };
}

function addAlternative(shape: Shape): Fix {
  return (target) => {
    target.shape = unionOf([target.shape, structuredClone(shape)]);
  };
}

/** Keeps the documented alternatives of one kind, and puts `shape` in place of the others. */
function replaceAllBut(keptKind: Shape["kind"], shape: Shape): Fix {
  return (target) => {
    const kept = alternativesOf(target.shape).filter(({ kind }) => kind === keptKind);
    target.shape = unionOf([...kept, structuredClone(shape)]);
  };
}

function makeOptional(target: Target): void {
  target.optional = true;
}

function makeRequired(target: Target): void {
  target.optional = false;
}

function makeSparse({ shape }: Target): void {
  if (shape.kind === "object") shape.isSparse = true;
}

/** An object with the fields of `getaddressinfo`, all optional, that nests `depth` levels deep. */
function embeddedAddress(outerFields: readonly Field[], depth: number): ObjectShape {
  const fields: Field[] = [];
  for (const field of outerFields) {
    if (field.name !== "embedded") {
      fields.push({ ...structuredClone(field), optional: true });
    } else if (depth > 1) {
      fields.push({ ...field, shape: embeddedAddress(outerFields, depth - 1) });
    }
  }
  return objectOf(fields);
}

function fixEmbeddedAddress(target: Target, method: Method): void {
  const result = method.variants[0].shape;
  if (result.kind === "object") target.shape = embeddedAddress(result.fields, MAX_EMBEDDED_DEPTH);
}

/** Core's docs show a pair of one spend and one receipt, where the node sends a list of either. */
function fixActivityList(target: Target): void {
  if (target.shape.kind === "tuple") {
    const item = unionOf(target.shape.fields.map(({ shape }) => shape));
    target.shape = { kind: "array", item };
  }
  if (target.shape.kind !== "array") return;
  for (const entry of alternativesOf(target.shape.item)) {
    if (entry.kind !== "object") continue;
    const isSpend = entry.fields.some(({ name }) => name === "spend_txid");
    const type = entry.fields.find(({ name }) => name === "type");
    if (type) type.shape = { kind: "literal", value: isSpend ? "spend" : "receive" };
  }
}

function echoParams(method: string): Place[] {
  return Array.from({ length: ECHO_PARAM_COUNT }, (_, index) => inParam(method, `arg${index}`));
}

export const CORRECTIONS: readonly Correction[] = [
  {
    behaviour: "One object may stand for the list of outputs.",
    places: [
      inParam("createpsbt", "outputs"),
      inParam("createrawtransaction", "outputs"),
      inParam("send", "outputs"),
      inParam("walletcreatefundedpsbt", "outputs"),
      inParam("bumpfee", "options", "outputs"),
      inParam("psbtbumpfee", "options", "outputs"),
    ],
    fix: replaceAllBut("array", { kind: "object", fields: [], rest: unionOf([NUMBER, STRING]) }),
  },
  {
    behaviour: "An output may be named by its index or by its address.",
    places: [
      inParam("sendmany", "subtractfeefrom"),
      inParam("send", "options", "subtract_fee_from_outputs"),
      inParam("walletcreatefundedpsbt", "options", "subtractFeeFromOutputs"),
    ],
    fix: replaceTypeWith({ kind: "array", item: unionOf([NUMBER, STRING]) }),
  },
  {
    behaviour: "False and true stand for 0 and 1.",
    places: [inParam("getblock", "verbosity"), inParam("getrawtransaction", "verbosity")],
    fix: replaceTypeWith(NUMBER, BOOLEAN),
  },
  {
    behaviour: "It takes a number.",
    places: [inParam("getorphantxs", "verbosity"), inParam("stop", "wait")],
    fix: replaceTypeWith(NUMBER),
  },
  {
    behaviour: "It takes a height or a hash.",
    places: [
      inParam("getblockstats", "hash_or_height"),
      inParam("gettxoutsetinfo", "hash_or_height"),
      inParam("dumptxoutset", "options", "rollback"),
    ],
    fix: replaceTypeWith(NUMBER, STRING),
  },
  {
    behaviour: 'It takes a time or "now".',
    places: [
      inParam("importdescriptors", "requests", "timestamp"),
      inParam("importmulti", "requests", "timestamp"),
    ],
    fix: replaceTypeWith(NUMBER, { kind: "literal", value: "now" }),
  },
  {
    behaviour: "It takes a script, or an address inside an object.",
    places: [inParam("importmulti", "requests", "scriptPubKey")],
    fix: replaceTypeWith(STRING, objectOf([makeField("address", STRING)])),
  },
  {
    behaviour: "Knots also takes the string that Core has in this position.",
    places: [
      inParam("createmultisig", "options"),
      inParam("addmultisigaddress", "options"),
      inParam("descriptorprocesspsbt", "options"),
    ],
    fix: addAlternative(STRING),
  },
  {
    behaviour: "Knots also takes the boolean that Core has in this position.",
    places: [inParam("walletprocesspsbt", "options")],
    fix: addAlternative(BOOLEAN),
  },
  {
    behaviour: "The keys are WIF, not hex.",
    places: [inParam("signrawtransactionwithkey", "privkeys")],
    fix: replaceTypeWith({ kind: "array", item: STRING }),
  },
  {
    behaviour: "A call without it is refused.",
    places: [inParam("simulaterawtransaction", "rawtxs")],
    fix: makeRequired,
  },
  {
    behaviour: "It takes any JSON.",
    places: [...echoParams("echo"), ...echoParams("echojson")],
    fix: replaceTypeWith(ANY),
  },
  {
    behaviour: "It gives the list of its arguments.",
    places: [inResult("echo"), inResult("echojson")],
    fix: replaceTypeWith({ kind: "array", item: ANY }),
  },
  {
    behaviour: "It always fails.",
    places: [inResult("generate")],
    fix: replaceTypeWith({ kind: "never" }),
  },
  {
    behaviour: "A coinbase has no fee and no prevout.",
    places: [inResult("getblock", "tx", "fee"), inResult("getblock", "tx", "vin", "prevout")],
    fix: makeOptional,
  },
  {
    behaviour: "An address may have no label.",
    places: [inResult("listaddressgroupings", "2")],
    fix: makeOptional,
  },
  {
    behaviour: "It is a height if it is below 500,000,000, and only above that a time.",
    places: [
      inResult("decodepsbt", "tx", "locktime"),
      inResult("decodepsbt", "inputs", "non_witness_utxo", "locktime"),
      inResult("decoderawtransaction", "locktime"),
      inResult("getblock", "tx", "locktime"),
      inResult("getrawtransaction", "locktime"),
      inResult("gettransaction", "decoded", "locktime"),
    ],
    fix: replaceTypeWith(NUMBER),
  },
  {
    behaviour: "It is false when no scan runs.",
    places: [inResult("getwalletinfo", "scanning")],
    fix: replaceAllBut("object", { kind: "literal", value: false }),
  },
  {
    behaviour: "It holds some of the result's own fields, and may hold another of its kind.",
    places: [inResult("getaddressinfo", "embedded")],
    fix: fixEmbeddedAddress,
  },
  {
    behaviour: "It lists any number of spends and receipts, which their type tells apart.",
    places: [inResult("getdescriptoractivity", "activity")],
    fix: fixActivityList,
  },
  {
    behaviour: "An index that is off has no key.",
    places: [inResult("getindexinfo")],
    fix: makeSparse,
  },
];

/** Corrects `methods` in place. A place that this node's docs do not have is skipped. */
export function applyCorrections(
  methods: ReadonlyMap<string, Method>,
  corrections: readonly Correction[] = CORRECTIONS,
): void {
  for (const { places, fix } of corrections) {
    for (const place of places) {
      const method = methods.get(place.method);
      if (method === undefined) continue;
      for (const target of findTargets(method, place)) fix(target, method);
    }
  }
}
