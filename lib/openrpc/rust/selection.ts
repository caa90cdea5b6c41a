// Writes the `match` by which a method reads its reply as the type that its arguments ask for.

import type { Literal, Method } from "../model.ts";
import type { Constraint, ResultCase } from "../result_cases.ts";
import { valuesOf } from "./shapes.ts";
import { literal } from "./syntax.ts";

/** An argument on which the form of the result depends. */
export interface Selector {
  /** Its position among the parameters. */
  index: number;
  /** The member of that parameter, if the argument lies inside an object. */
  member: string | undefined;
  /** The value that picks each case, in the order of the cases. */
  values: Literal[];
  /** What the node takes it to be when it is left out, if that picks a case. */
  fallback: Literal | undefined;
}

const READERS: Readonly<Record<string, string>> = {
  boolean: "as_bool",
  number: "as_i64",
  string: "as_str",
};

/** The kinds of value that the argument of `constraint` can have. */
function kindsOf({ params }: Method, { param, member }: Constraint): string[] {
  const shapes = valuesOf(params.find(({ name }) => name === param)!.shape);
  const inner = member === undefined ? shapes : shapes
    .flatMap((shape) => shape.kind === "object" ? shape.fields : [])
    .flatMap((field) => field.name === member ? valuesOf(field.shape) : []);
  return inner.map((shape) => shape.kind === "literal" ? typeof shape.value : shape.kind);
}

/** Spells `value` as the generated method sends it, since 0 and 1 stand for false and true. */
function asSent(value: Literal, kinds: readonly string[]): Literal | undefined {
  if (kinds.includes("number")) {
    const number = typeof value === "boolean" ? Number(value) : value;
    return Number.isSafeInteger(number) ? number : undefined;
  }
  if (kinds.includes("boolean")) {
    return [false, true, 0, 1].some((each) => each === value) ? Boolean(value) : undefined;
  }
  return typeof value === "string" ? value : undefined;
}

/** The selectors of `cases`. There are none if the types of the arguments cannot tell them apart. */
export function selectorsOf(method: Method, cases: readonly ResultCase[]): Selector[] {
  const selectors: Selector[] = [];
  for (const [position, first] of (cases[0]?.constraints ?? []).entries()) {
    const constraints = cases.map((each) => each.constraints[position]);
    const kinds = kindsOf(method, first);
    const values = constraints.flatMap((each) => asSent(each.values[0], kinds) ?? []);
    if (values.length < cases.length) return [];
    selectors.push({
      index: method.params.findIndex(({ name }) => name === first.param),
      member: first.member,
      values,
      fallback: values[constraints.findIndex(({ isDefault }) => isDefault)],
    });
  }
  const choices = cases.map((_, at) => selectors.map(({ values }) => literal(values[at])).join());
  return new Set(choices).size === cases.length ? selectors : [];
}

/** The place of a selector's value in the variable `params`. */
export function placeOf({ index, member }: Selector): string {
  return member === undefined ? `params[${index}]` : `params[${index}][${literal(member)}]`;
}

function readSelector(selector: Selector): string {
  const { values, fallback } = selector;
  const read = `${placeOf(selector)}.${READERS[typeof values[0]]}()`;
  if (fallback === undefined) return `${read}.unwrap_or_default()`;
  return `${read}.unwrap_or(${literal(fallback)})`;
}

function tuple(parts: readonly string[]): string {
  return parts.length === 1 ? parts[0] : `(${parts.join(", ")})`;
}

/** What the `match` looks at, and its patterns, each with the position of its case. */
export interface Selection {
  subject: string;
  arms: { pattern: string; position: number }[];
}

/** The last arm takes every other value. That is the default case, or the highest verbosity. */
export function selectionOf(selectors: readonly Selector[]): Selection {
  const subject = tuple(selectors.map(readSelector));
  const [{ values }] = selectors;
  const arms = values.map((_value, position) => ({
    pattern: tuple(selectors.map((selector) => literal(selector.values[position]))),
    position,
  }));

  if (selectors.length === 1 && typeof values[0] === "number") {
    // The node takes a verbosity that is out of range for the nearest one.
    arms.sort((a, b) => Number(values[a.position]) - Number(values[b.position]));
    arms[0].pattern = `i64::MIN..=${arms[0].pattern}`;
  } else {
    const byDefault = defaultCaseOf(selectors);
    if (byDefault !== undefined) arms.push(...arms.splice(byDefault, 1));
  }
  arms[arms.length - 1].pattern = "_";
  return { subject, arms };
}

/** The position of the case that applies when every selector is left out, if one does. */
export function defaultCaseOf(selectors: readonly Selector[]): number | undefined {
  const position = selectors[0].values.findIndex((_value, at) =>
    selectors.every(({ values, fallback }) => values[at] === fallback)
  );
  return position < 0 ? undefined : position;
}
