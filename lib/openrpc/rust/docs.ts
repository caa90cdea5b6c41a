// Writes the text of a client's doc comments. `docComment` makes it safe.

import {
  type Field,
  type Flag,
  innerShapes,
  type Method,
  type Shape,
  type Unit,
} from "../model.ts";
import { SUMMARIES } from "../summaries.ts";
import { snakeName } from "./names.ts";
import { moneyOf } from "./shapes.ts";
import { codeSpan } from "./syntax.ts";

/** The units that a plain number can have. `Amount` and `FeeRate` carry their own. */
const UNIT_SENTENCES: Readonly<Partial<Record<Unit, string>>> = {
  "sat": "In satoshis.",
  "sat/vB": "In sat/vB.",
  "sat/kvB": "In sat/kvB.",
  "unix-time": "A Unix time.",
  "seconds": "In seconds.",
  "milliseconds": "In milliseconds.",
  "microseconds": "In microseconds.",
};

/** The sentences that a shape gives. The fields of an object have comments of their own. */
function shapeFacts(shape: Shape): string[] {
  switch (shape.kind) {
    case "number": {
      const sentence = shape.unit && UNIT_SENTENCES[shape.unit];
      return sentence ? [sentence] : [];
    }
    case "string":
      return shape.isHex ? ["Hex."] : [];
    case "tuple":
      return shape.fields.flatMap((field) => shapeFacts(field.shape));
    default:
      return innerShapes(shape).flatMap(shapeFacts);
  }
}

/** What is known of a value: its prose, then its unit and its default. It may be empty. */
export function describeValue(value: Omit<Field, "name" | "optional">): string {
  const facts = [...new Set(shapeFacts(value.shape))];
  if (value.default !== undefined) {
    const unit = moneyOf(value.shape)?.unit;
    facts.push(`Default: ${codeSpan(JSON.stringify(value.default))}${unit ? ` ${unit}` : ""}.`);
  } else if (value.defaultHint) {
    facts.push(`Default: ${value.defaultHint}.`);
  }
  return `${value.description}\n${facts.join(" ")}`.trim();
}

/** The comment of a field. It is empty if nothing is known of it. */
export function describeField(field: Field, flag?: Flag): string {
  const lines = [describeValue(field)];
  if (flag?.presentIfTrue.includes(field.name)) lines.push(presence(flag, true));
  if (flag?.presentIfFalse.includes(field.name)) lines.push(presence(flag, false));
  return lines.join("\n").trim();
}

function presence(flag: Flag, value: boolean): string {
  return `It is there whenever ${codeSpan(snakeName(flag.name))} is ${value}.`;
}

/** What a method does. */
export function describeMethod({ name, description }: Method): string {
  return description || SUMMARIES.get(name) || `Calls ${codeSpan(name)}.`;
}
