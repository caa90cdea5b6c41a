// Compares a node's reply with the type that a generated client gives it.

import { isRecord } from "../common/json.ts";
import { printable } from "../common/text.ts";
import { load, packagedSpecs } from "./catalog.ts";
import {
  type Flag,
  indexByName,
  type Literal,
  type Method,
  type ObjectShape,
  optionsObjectMembers,
  type Shape,
  type Spec,
  unionOf,
} from "./model.ts";
import { resultCasesOf } from "./result_cases.ts";

/** The first place at which a reply does not fit its type. */
export interface Mismatch {
  /** The way to it from the result, such as `.tx[1].fee`. It is empty for the result itself. */
  path: string;
  /** What is wrong there, such as "is missing". */
  problem: string;
}

/** What one argument must be for a result to have a certain shape. */
interface Condition {
  position: number;
  /** The member of that argument, if it is an object. */
  member: string | undefined;
  values: readonly Literal[];
  isDefault: boolean;
}

/** The shape of the result of the calls that meet all the conditions. */
interface Expectation {
  conditions: Condition[];
  shape: Shape;
}

/** A node's text is cut to this many characters in an error. A txid fits. */
const MAX_QUOTED_LENGTH = 80;

const KIND_NAMES: Readonly<Record<string, string>> = {
  array: "a list",
  boolean: "a boolean",
  never: "an error",
  null: "null",
  number: "a number",
  object: "an object",
  string: "a string",
  tuple: "a list",
};

function quote(text: string): string {
  const cut = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text;
  return printable(JSON.stringify(cut));
}

/** Names only the kind of a value, since a reply may hold a private key. */
function nameOfValue(value: unknown): string {
  const kind = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  return KIND_NAMES[kind] ?? kind;
}

function nameOfShape(shape: Shape): string {
  if (shape.kind === "literal") return JSON.stringify(shape.value);
  if (shape.kind !== "union") return KIND_NAMES[shape.kind];
  return [...new Set(shape.alternatives.map(nameOfShape))].join(" or ");
}

function wrongType(shape: Shape, value: unknown): Mismatch {
  return { path: "", problem: `is ${nameOfValue(value)}, not ${nameOfShape(shape)}` };
}

/** Puts one step before the path. Paths are built on the way out, so a good reply builds none. */
function under(step: string | number, { path, problem }: Mismatch): Mismatch {
  if (typeof step === "number") return { path: `[${step}]${path}`, problem };
  const isPlain = step.length <= MAX_QUOTED_LENGTH && /^[\w-]+$/.test(step);
  return { path: (isPlain ? `.${step}` : `[${quote(step)}]`) + path, problem };
}

const MISSING: Mismatch = { path: "", problem: "is missing" };

/** Whether `value` is of the kind of `shape`, whatever is inside it. */
function isOfKind(shape: Shape, value: unknown): boolean {
  switch (shape.kind) {
    case "any":
      return true;
    case "never":
      return false;
    case "null":
      return value === null;
    case "boolean":
      return typeof value === "boolean";
    case "number":
      return typeof value === "number";
    case "string":
      return typeof value === "string";
    case "literal":
      return value === shape.value;
    case "array":
    case "tuple":
      return Array.isArray(value);
    case "object":
      return isRecord(value);
    case "union":
      return shape.alternatives.some((each) => isOfKind(each, value));
  }
}

function checkFlag(flag: Flag, object: Record<string, unknown>): Mismatch | undefined {
  const value = object[flag.name];
  if (value === undefined) return undefined;
  const names = value ? flag.presentIfTrue : flag.presentIfFalse;
  const missing = names.find((name) => object[name] === undefined);
  if (missing === undefined) return undefined;
  return under(missing, { path: "", problem: `is missing, though ${flag.name} is ${value}` });
}

function checkObject(shape: ObjectShape, object: Record<string, unknown>): Mismatch | undefined {
  const { fields, rest, flag } = shape;
  for (const field of fields) {
    const value = object[field.name];
    if (value === undefined && field.optional) continue;
    const mismatch = value === undefined ? MISSING : checkValue(field.shape, value);
    if (mismatch) return under(field.name, mismatch);
  }
  for (const key of rest ? Object.keys(object) : []) {
    if (fields.some(({ name }) => name === key)) continue;
    const mismatch = checkValue(rest!, object[key]);
    if (mismatch) return under(key, mismatch);
  }
  return flag && checkFlag(flag, object);
}

/** How much `value` looks like `shape`, by the fields or the first item that they share. */
function likeness(shape: Shape, value: unknown): number {
  if (shape.kind === "array") return Number(isOfKind(shape.item, (value as unknown[])[0]));
  if (shape.kind !== "object") return 0;
  const object = value as Record<string, unknown>;
  return shape.fields.filter((field) => isOfKind(field.shape, object[field.name])).length;
}

/** If no alternative fits, the fault is told for the one that the value looks most like. */
function checkUnion(alternatives: readonly Shape[], value: unknown): Mismatch | undefined {
  let best: { mismatch: Mismatch; score: number } | undefined;
  for (const shape of alternatives) {
    if (!isOfKind(shape, value)) continue;
    const mismatch = checkValue(shape, value);
    if (mismatch === undefined) return undefined;
    const score = likeness(shape, value);
    if (best === undefined || score > best.score) best = { mismatch, score };
  }
  return best?.mismatch;
}

function checkValue(shape: Shape, value: unknown): Mismatch | undefined {
  if (!isOfKind(shape, value)) return wrongType(shape, value);
  switch (shape.kind) {
    case "string": {
      if (shape.values === undefined || shape.values.includes(value as string)) return undefined;
      const known = shape.values.map(quote).join(", ");
      return { path: "", problem: `is ${quote(value as string)}, not one of ${known}` };
    }
    case "array": {
      const items = value as unknown[];
      for (let index = 0; index < items.length; index++) {
        const mismatch = checkValue(shape.item, items[index]);
        if (mismatch) return under(index, mismatch);
      }
      return undefined;
    }
    case "tuple":
      for (const [index, field] of shape.fields.entries()) {
        const item = (value as unknown[])[index];
        if (item === undefined && field.optional) continue;
        const mismatch = item === undefined ? MISSING : checkValue(field.shape, item);
        if (mismatch) return under(index, mismatch);
      }
      return undefined;
    case "object":
      return checkObject(shape, value as Record<string, unknown>);
    case "union":
      return checkUnion(shape.alternatives, value);
    default:
      return undefined;
  }
}

function isMet({ position, member, values, isDefault }: Condition, params: unknown[]): boolean {
  let value = params[position];
  if (member !== undefined) value = isRecord(value) ? value[member] : undefined;
  return value === undefined || value === null ? isDefault : values.includes(value as Literal);
}

/** Finds a parameter, or else the member of that name in Core's own options object. */
function locate({ params }: Method, name: string): Pick<Condition, "position" | "member"> {
  const position = params.findIndex((param) => param.name === name);
  if (position >= 0) return { position, member: undefined };
  const holder = params.findIndex((param) =>
    optionsObjectMembers(param).some((member) => member.name === name)
  );
  return { position: holder, member: name };
}

function requiring(shape: Shape, names: readonly string[], flag: Flag | undefined): Shape {
  if (shape.kind !== "object") return shape;
  const fields = shape.fields.map((field) =>
    names.includes(field.name) ? { ...field, optional: false } : field
  );
  return { ...shape, fields, flag };
}

/** One expectation for each overload of the generated method. The last has no conditions. */
function expectationsOf(method: Method): Expectation[] {
  const general = unionOf(method.variants.map(({ shape }) => shape));
  const byCase = resultCasesOf(method, () => {}).map(({ constraints, variants }) => ({
    conditions: constraints.map((each) => ({ ...locate(method, each.param), ...each })),
    shape: unionOf(variants.map(({ shape }) => shape)),
  }));
  const byGuarantee = (method.guarantees ?? []).map((guarantee) => {
    const { argument, value, isDefault, present, flag } = guarantee;
    const values = value === undefined ? [] : [value];
    return {
      conditions: [{ ...locate(method, argument), values, isDefault }],
      shape: guarantee.shape ?? requiring(general, present, flag),
    };
  });
  return [...byCase, ...byGuarantee, { conditions: [], shape: general }];
}

/** Checks the replies to the methods of one spec. */
export class ReplyChecker {
  readonly #methods: ReadonlyMap<string, Method>;
  readonly #expectations = new Map<Method, Expectation[]>();

  constructor(spec: Spec) {
    this.#methods = indexByName(spec.methods);
  }

  /** Gives `undefined` if `result` fits. Unknown fields do, and so does any unknown method. */
  check(name: string, params: unknown[], result: unknown): Mismatch | undefined {
    const method = this.#methods.get(name);
    if (method === undefined) return undefined;
    const expectations = this.#expectations.get(method) ?? expectationsOf(method);
    this.#expectations.set(method, expectations);
    const { shape } = expectations.find(({ conditions }) =>
      conditions.every((condition) => isMet(condition, params))
    )!;
    return checkValue(shape, result);
  }
}

const checkers = new Map<number, Promise<ReplyChecker>>();

/** The checker for a shipped client, such as that of 31. Its spec is read once for the process. */
export function checkerOfLine(line: number): Promise<ReplyChecker> {
  const entry = packagedSpecs().findLast(({ version }) => version.major === line)!;
  const checker = checkers.get(line) ??
    load(entry, () => {}).then((spec) => new ReplyChecker(spec));
  checkers.set(line, checker);
  return checker;
}
