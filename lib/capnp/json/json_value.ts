// `Value` of json.capnp is a union that can hold any JSON. In JSON it stands as what it holds.

import { isRecord } from "../../common/json.ts";
import { checkDepth, type PlainObject, throwUnconvertible } from "./fields.ts";

/** `Value.Field` of json.capnp. */
interface Member {
  name?: string;
  value?: PlainObject | null;
}

/** Gives the `Value` that holds `json`. */
export function wrapJson(json: unknown, path: string, depth: number): PlainObject {
  checkDepth(depth, path);
  if (json === null) return { which: "null", null: null };
  if (typeof json === "boolean") return { which: "boolean", boolean: json };
  if (typeof json === "number") return { which: "number", number: json };
  if (typeof json === "string") return { which: "string", string: json };
  if (Array.isArray(json)) {
    const array = json.map((item, index) => wrapJson(item, `${path}[${index}]`, depth + 1));
    return { which: "array", array };
  }
  if (!isRecord(json)) throwUnconvertible(path, "expected JSON");
  const object = Object.entries(json).map(([name, member]): Member => {
    return { name, value: wrapJson(member, `${path}.${name}`, depth + 1) };
  });
  return { which: "object", object };
}

/** Gives the JSON that a `Value` holds. One that is unset holds `null`. */
export function unwrapJson(
  value: PlainObject | null | undefined,
  path: string,
  depth: number,
): unknown {
  checkDepth(depth, path);
  if (value === null || value === undefined) return null;
  const which = value.which ?? Object.keys(value).find((key) => value[key] !== undefined) ?? "null";
  switch (which) {
    case "null":
      return null;
    case "boolean":
      return value.boolean ?? false;
    case "number":
      if (Number.isFinite(value.number ?? 0)) return value.number ?? 0;
      return throwUnconvertible(path, `JSON has no form for ${value.number}`);
    case "string":
      return value.string ?? "";
    case "array": {
      const items = (value.array ?? []) as PlainObject[];
      return items.map((item, index) => unwrapJson(item, `${path}[${index}]`, depth + 1));
    }
    case "object":
      return unwrapMembers((value.object ?? []) as Member[], path, depth);
    default:
      throwUnconvertible(path, `JSON has no form for the member ${which}`);
  }
}

function unwrapMembers(members: Member[], path: string, depth: number): PlainObject {
  const entries = new Map<string, unknown>();
  for (const { name = "", value } of members) {
    if (entries.has(name)) throwUnconvertible(path, `it has the key ${JSON.stringify(name)} twice`);
    entries.set(name, unwrapJson(value, `${path}.${name}`, depth + 1));
  }
  return Object.fromEntries(entries);
}
