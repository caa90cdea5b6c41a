// Takes the arrays and objects out of one OpenRPC document, and follows its `$ref`s safely.

import { SpecError } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import { MAX_JSON_DEPTH } from "./json_syntax.ts";

export type JsonObject = Record<string, unknown>;

/** A few `$ref`s that each use the next one twice can stand for billions of schemas. */
const MAX_EXPANDED_SCHEMAS = 200_000;

/** A string without the space around it. Any other value gives the empty string. */
export function textOf(value: unknown): string {
  return typeof value === "string" ? value.trim() : "";
}

/** Each method takes the `location` of its value, such as `methods[3].params[0]`, for errors. */
export class DocumentReader {
  readonly #root: JsonObject;
  readonly #source: string;
  /** The `$ref`s that lead to the object which is being read. */
  readonly #openRefs = new Set<string>();
  /** How many objects have been reached through a `$ref`. */
  #expandedCount = 0;
  #depth = 0;

  /** `source` names the document in errors. */
  constructor(root: JsonObject, source: string) {
    this.#root = root;
    this.#source = source;
  }

  refuse(location: string, reason: string): never {
    throw new SpecError(`Cannot read the spec ${this.#source}: ${location} ${reason}`);
  }

  array(value: unknown, location: string): unknown[] {
    if (!Array.isArray(value)) this.refuse(location, "must be an array");
    return value;
  }

  /**
   * Calls `read` with the object that `value` is or refers to. Whatever `read` reads in turn counts
   * as nested inside that object, which is how a cycle of `$ref`s is found.
   */
  object<T>(value: unknown, location: string, read: (object: JsonObject) => T): T {
    if (!isRecord(value)) this.refuse(location, "must be an object");
    if (this.#openRefs.size > 0) this.#expandedCount++;
    if (this.#expandedCount > MAX_EXPANDED_SCHEMAS) {
      this.refuse(location, `has $refs that expand to over ${MAX_EXPANDED_SCHEMAS} schemas`);
    }
    if (this.#depth === MAX_JSON_DEPTH) {
      this.refuse(location, `is nested over ${MAX_JSON_DEPTH} deep`);
    }

    this.#depth++;
    const result = typeof value.$ref === "string"
      ? this.#follow(value.$ref, value, location, read)
      : read(value);
    this.#depth--;
    return result;
  }

  /** Keys that stand beside the `$ref` are kept, unless the object that it names has them too. */
  #follow<T>(
    ref: string,
    referrer: JsonObject,
    location: string,
    read: (object: JsonObject) => T,
  ): T {
    if (this.#openRefs.has(ref)) this.refuse(location, `has the cyclic $ref ${ref}`);
    this.#openRefs.add(ref);
    const result = this.object(this.#resolve(ref, location), location, (target) => {
      return read({ ...referrer, $ref: undefined, ...target });
    });
    this.#openRefs.delete(ref);
    return result;
  }

  /** Finds the value that a JSON Pointer such as `#/components/schemas/Block` names. */
  #resolve(ref: string, location: string): unknown {
    const [file, ...steps] = ref.split("/");
    if (file !== "#") this.refuse(location, `has the $ref ${ref}, outside this file`);
    let value: unknown = this.#root;
    for (const step of steps) {
      const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
      if (typeof value !== "object" || value === null || !Object.hasOwn(value, key)) {
        this.refuse(location, `has the $ref ${ref}, which leads nowhere`);
      }
      value = (value as JsonObject)[key];
    }
    return value;
  }
}
