// Reads a JSON file as people save it, and says where a broken one breaks.

import { SpecError } from "../../common/errors.ts";
import { tryParse } from "../../common/json.ts";
import { readTextFile } from "../../common/text_file.ts";
import { describePosition, findSyntaxError, findTooDeep, MAX_JSON_DEPTH } from "./json_syntax.ts";

const MAX_FILE_BYTES = 64 * 2 ** 20;

/** The value in the JSON file at `path`. Any failure is a `SpecError` that names the file. */
export function readJsonFile(path: string): unknown {
  function refuse(reason: string, cause?: unknown): never {
    throw new SpecError(`Cannot read the spec ${path}: ${reason}`, { cause });
  }

  const text = readTextFile(path, { maxSize: MAX_FILE_BYTES }, refuse);
  if (text === undefined) refuse("it does not exist");

  const tooDeep = findTooDeep(text);
  if (tooDeep !== undefined) {
    refuse(`it is nested over ${MAX_JSON_DEPTH} deep at ${describePosition(text, tooDeep)}`);
  }

  const value = tryParse(text);
  if (value !== undefined) return value;

  if (text.trim() === "") refuse("it is empty");
  const index = findSyntaxError(text);
  const problem = index < text.length ? "it is not JSON" : "it is cut off";
  refuse(`${problem} at ${describePosition(text, index)}`);
}
