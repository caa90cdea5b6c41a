import assert from "node:assert/strict";
import { pascalCase } from "../../lib/emit/identifiers.ts";
import {
  alternativesOf,
  type Field,
  type Method,
  optionsObjectMembers,
  type Shape,
  type Spec,
} from "../../lib/openrpc/model.ts";
import { methodStem } from "../../lib/openrpc/names.ts";
import { readDocument } from "../../lib/openrpc/read/document.ts";
import { refine } from "../../lib/openrpc/refine/refine.ts";
import { exportSpec, generate, RpcError } from "../../mod.ts";
import { run } from "../support/cli.ts";
import { repoPath, sharedPath } from "../support/needs.ts";

export const SHIPPED = { v29: "v29_4_0", v30: "v30_3_0", v31: "v31_1_0", v32: "v31_99_0" };
export const specPath = (client: keyof typeof SHIPPED) =>
  repoPath(`specs/${SHIPPED[client]}_openrpc.json`);

export const recording = (name: string) =>
  JSON.parse(Deno.readTextFileSync(sharedPath(`nodes/${name}`)));

/** A node that answers `help` from its recording. */
export function recordedNode(name: string) {
  const recorded = recording(`${name}.help.json`);
  return {
    // deno-lint-ignore require-await
    async call(method: string, [topic]: unknown[]) {
      if (method === "getnetworkinfo") return recorded;
      if (method !== "help") {
        throw new RpcError(method, { code: -32601, message: "Method not found" });
      }
      if (topic === "dump_all_command_conversions") return recorded.conversions;
      return topic ? recorded.help[topic as string] ?? "help: unknown command" : recorded.index;
    },
  };
}

export const recordedSpec = (name: string, docs = true) => exportSpec(recordedNode(name), { docs });
export const toModel = (document: unknown) => refine(readDocument(document, "test"), () => {});

export interface Reply {
  method: string;
  params: unknown[];
  result: unknown;
}

export const recordedReplies = (name: string): Reply[] =>
  Deno.readTextFileSync(sharedPath(`nodes/${name}.replies.jsonl`)).trim().split("\n").map((line) =>
    JSON.parse(line)
  );

/** Puts in Core's order a call that may use names, as `{ "args": [1], "name": 2 }` does. */
function byPosition({ params: declared }: Method, given: unknown): unknown[] {
  if (Array.isArray(given)) return given;
  const { args = [], ...named } = given as { args?: unknown[] };
  const params = [...args];
  for (const [name, value] of Object.entries(named)) {
    const position = declared.findIndex((param) => [param.name, ...param.aliases].includes(name));
    if (position >= 0) {
      params[position] = value;
      continue;
    }
    const holder = declared.findIndex((param) =>
      optionsObjectMembers(param).some((member) => member.name === name)
    );
    assert.ok(holder >= 0, `No parameter is named ${name}`);
    params[holder] = { ...params[holder] as object, [name]: value };
  }
  return params;
}

/** The calls of Core's functional tests on 31.99, with their parameters by position. */
export function functionalReplies({ methods }: Spec): Reply[] {
  const lines = Deno.readTextFileSync(sharedPath("nodes/v32.functional.jsonl")).trim().split("\n");
  return lines.map((line) => {
    const { method, params, result } = JSON.parse(line);
    const declared = methods.find(({ name }) => name === method)!;
    return { method, params: byPosition(declared, params), result };
  });
}

/** Generates the client of a document into `folder`/client, and gives its warnings. */
export async function generateFrom(document: unknown, folder: string, name = "client") {
  const warnings: string[] = [];
  Deno.writeTextFileSync(`${folder}/${name}.json`, JSON.stringify(document));
  await generate(`${folder}/${name}.json`, `${folder}/${name}`, "31", {
    onWarning: (text) => warnings.push(text),
  });
  return warnings;
}

export async function assertDeno(cwd: string, ...args: string[]) {
  const { code, stdout, stderr } = await run([Deno.execPath(), ...args], {
    cwd,
    env: { NO_COLOR: "1" },
  });
  assert.equal(code, 0, (stdout + stderr).slice(0, 6000));
}

/** A recorded call, as the generated client takes it. */
export function toCall({ name, params: declared }: Method, params: unknown[]) {
  const given = declared.map((param, at) => ({ param, value: params[at] }));
  const options = given.filter(({ param, value }) => param.optional && value != null).map((
    { param, value },
  ) => [param.name, value]);
  const args = given.filter(({ param }) => !param.optional).map(({ value }) => value);
  const stem = pascalCase(methodStem(name, () => {}));
  return {
    member: stem[0].toLowerCase() + stem.slice(1),
    args: options.length > 0 ? [...args, Object.fromEntries(options)] : args,
  };
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** The same value with one fault, for each kind of fault that it can have, as deep as it goes. */
function* faults(value: unknown, shapes: Shape[]): Generator<unknown> {
  const all = shapes.flatMap(alternativesOf);
  if (all.some(({ kind }) => kind === "any")) return;
  if (Array.isArray(value)) {
    const inner = all.flatMap((shape) =>
      shape.kind === "array" ? [shape.item] : shape.kind === "tuple" ? [shape.fields[0].shape] : []
    );
    if (value.length > 0) {
      for (const item of faults(value[0], inner)) yield [item, ...value.slice(1)];
    }
  } else if (isObject(value)) {
    const objects = all.filter((shape) => shape.kind === "object");
    const fieldsOf = (key: string): (Field | undefined)[] =>
      objects.map(({ fields }) => fields.find(({ name }) => name === key));
    if (objects.every(({ rest }) => !rest)) yield { ...value, undeclared: 1 };
    const required = Object.keys(value).find((key) =>
      fieldsOf(key).every((field) => field && !field.optional)
    );
    if (required) {
      yield Object.fromEntries(Object.entries(value).filter(([key]) => key !== required));
    }
    const keys = Object.keys(value);
    const key = keys.find((key) => typeof value[key] === "object") ?? keys[0];
    if (key === undefined) return;
    const inner = fieldsOf(key).flatMap((field, at) => field?.shape ?? objects[at].rest ?? []);
    for (const member of faults(value[key], inner)) yield { ...value, [key]: member };
  } else yield typeof value === "number" ? "7" : 7;
}

/** Has the compiler check each call, each reply, and that each reply with a fault is refused. */
export async function assertRepliesCheck(
  folder: string,
  client: string,
  spec: Spec,
  replies: Reply[],
) {
  const lines = [
    `import type { BitcoinRpc } from ${JSON.stringify(client)};`,
    "declare const rpc: BitcoinRpc;",
  ];
  let refused = 0;
  replies.forEach(({ method: name, params, result }, index) => {
    const method = spec.methods.find((each) => each.name === name)!;
    const { member, args } = toCall(method, params);
    lines.push(
      `let r${index} = await rpc.${member}(${JSON.stringify(args).slice(1, -1)});`,
      `r${index} = ${JSON.stringify(result)}; // ${name}`,
    );
    for (const fault of faults(result, method.variants.map(({ shape }) => shape))) {
      lines.push("// @ts-expect-error", `r${index} = ${JSON.stringify(fault)}; // ${name}`);
      refused++;
    }
  });
  assert.ok(refused > replies.length);
  Deno.writeTextFileSync(`${folder}/replies.ts`, lines.join("\n"));
  await assertDeno(folder, "check", "replies.ts");
}
