// Where Core's docs disagree with what a node takes and sends. Each row has a test in
// tests/openrpc/corrections_test.ts, and changes nothing when it is applied a second time.

import {
  type Field,
  field,
  type Method,
  type ObjectShape,
  optionsOf,
  type Shape,
  unionOf,
  walk,
} from "./model.ts";

/** A parameter, a field or a whole result. */
type Target = Pick<Field, "shape"> & Partial<Field>;

export interface Correction {
  /** `method(param).member` for a parameter, `method.field` for a result. Lists add no step. */
  at: string[];
  /** What the node really does. */
  truth: string;
  fix(target: Target, method: Method): void;
}

const number = (): Shape => ({ kind: "number" });
const string = (): Shape => ({ kind: "string" });
const literal = (value: string | boolean): Shape => ({ kind: "literal", value });
const object = (...fields: Field[]): ObjectShape => ({ kind: "object", fields });
const optional = (target: Target): void => void (target.optional = true);
const retype = (...makers: (() => Shape)[]) => (target: Target): void => {
  target.shape = unionOf(makers.map((make) => make()));
};
const ECHOED = ["echo", "echojson"].flatMap((method) =>
  Array.from({ length: 10 }, (_, index) => `${method}(arg${index})`)
);

/** sh(wsh(…)) is the deepest that addresses nest. */
function embedded(fields: readonly Field[], depth: number): ObjectShape {
  return object(...fields.flatMap((each): Field[] => {
    if (each.name !== "embedded") return [{ ...structuredClone(each), optional: true }];
    return depth > 1 ? [{ ...each, shape: embedded(fields, depth - 1) }] : [];
  }));
}

export const CORRECTIONS: readonly Correction[] = [{
  at: [
    ...["createpsbt", "createrawtransaction", "send", "walletcreatefundedpsbt"]
      .map((method) => `${method}(outputs)`),
    "bumpfee(options).outputs",
    "psbtbumpfee(options).outputs",
  ],
  truth: "one object may stand for the list of outputs",
  fix(target): void {
    const lists = optionsOf(target.shape).filter(({ kind }) => kind === "array");
    target.shape = unionOf([...lists, { ...object(), rest: unionOf([number(), string()]) }]);
  },
}, {
  at: ["getblock(verbosity)", "getrawtransaction(verbosity)"],
  truth: "false and true stand for 0 and 1",
  fix: retype(number, () => ({ kind: "boolean" })),
}, {
  at: ["getorphantxs(verbosity)", "stop(wait)"],
  truth: "it takes a number",
  fix: retype(number),
}, {
  at: ["getblockstats(hash_or_height)", "gettxoutsetinfo(hash_or_height)"]
    .concat("dumptxoutset(options).rollback"),
  truth: "it takes a height or a hash",
  fix: retype(number, string),
}, {
  at: ["importdescriptors(requests).timestamp", "importmulti(requests).timestamp"],
  truth: 'it takes a time or "now"',
  fix: retype(number, () => literal("now")),
}, {
  at: ["importmulti(requests).scriptPubKey"],
  truth: "it takes a script or an address in an object",
  fix: retype(string, () => object(field("address", string()))),
}, {
  at: ["createmultisig", "addmultisigaddress", "descriptorprocesspsbt"].map((name) =>
    `${name}(options)`
  ),
  truth: "Knots also takes the string that Core has in this place",
  fix: (target) => void (target.shape = unionOf([target.shape, string()])),
}, {
  at: ["walletprocesspsbt(options)"],
  truth: "Knots also takes the boolean that Core has in this place",
  fix: (target) => void (target.shape = unionOf([target.shape, { kind: "boolean" }])),
}, {
  at: ["signrawtransactionwithkey(privkeys)"],
  truth: "the keys are WIF, not hex",
  fix: retype(() => ({ kind: "array", item: string() })),
}, {
  at: ["simulaterawtransaction(rawtxs)"],
  truth: "it is refused when absent",
  fix: (target) => void (target.optional = false),
}, {
  at: ECHOED,
  truth: "it takes any JSON",
  fix: retype(() => ({ kind: "any" })),
}, {
  at: ["echo", "echojson"],
  truth: "it gives the list of its arguments",
  fix: retype(() => ({ kind: "array", item: { kind: "any" } })),
}, {
  at: ["generate"],
  truth: "it always fails",
  fix: retype(() => ({ kind: "never" })),
}, {
  at: ["getblock.tx.fee", "getblock.tx.vin.prevout", "listaddressgroupings.2"],
  truth: "a coinbase has no fee or prevout, and an address may have no label",
  fix: optional,
}, {
  at: ["getwalletinfo.scanning"],
  truth: "it is false when no scan runs",
  fix(target): void {
    const progress = optionsOf(target.shape).filter(({ kind }) => kind === "object");
    target.shape = unionOf([...progress, literal(false)]);
  },
}, {
  at: ["getaddressinfo.embedded"],
  truth: "it holds some of the result's own fields, and nests",
  fix(target, { variants: [{ shape }] }): void {
    if (shape.kind === "object") target.shape = embedded(shape.fields, 2);
  },
}, {
  at: ["getdescriptoractivity.activity"],
  truth: "it lists any number of spends and receipts, which their type tells apart",
  fix(target): void {
    const { shape } = target;
    const item = shape.kind === "tuple"
      ? unionOf(shape.fields.map((each) => each.shape))
      : shape.kind === "array" && shape.item;
    if (!item) return;
    for (const { fields } of optionsOf(item).filter((each) => each.kind === "object")) {
      const isSpend = fields.some(({ name }) => name === "spend_txid");
      const type = fields.find(({ name }) => name === "type");
      if (type) type.shape = literal(isSpend ? "spend" : "receive");
    }
    target.shape = { kind: "array", item };
  },
}, {
  at: ["getindexinfo"],
  truth: "an index that is off has no key",
  fix: ({ shape }) => void (shape.kind === "object" && (shape.sparse = true)),
}];

/** All that stands at `place`, in every variant. */
function targetsAt(place: string, method: Method): Set<Target> {
  const [, param, wanted] = /^\w+(?:\((\w+)\))?(.*)$/.exec(place)!;
  const roots: Target[] = param
    ? method.params.filter(({ name }) => name === param)
    : method.variants;
  if (wanted === "") return new Set(roots);
  const found = new Set<Target>();
  for (const { shape } of roots) {
    walk(shape, (_, path, holder) => path === wanted && found.add(holder!));
  }
  return found;
}

export function applyCorrections(
  methods: ReadonlyMap<string, Method>,
  corrections: readonly Correction[] = CORRECTIONS,
): void {
  for (const { at, fix } of corrections) {
    for (const place of at) {
      const method = methods.get(/^\w+/.exec(place)![0]);
      if (method === undefined) continue;
      for (const target of targetsAt(place, method)) fix(target, method);
    }
  }
}
