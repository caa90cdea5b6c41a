import assert from "node:assert/strict";
import type { InterfaceType, StructType, Type } from "../../lib/capnp/mod.ts";
import { isPointer } from "../../lib/capnp/schema.ts";
import * as chain from "../../lib/generated/ipc/chain.ts";
import * as echo from "../../lib/generated/ipc/echo.ts";
import * as init from "../../lib/generated/ipc/init.ts";
import * as mining from "../../lib/generated/ipc/mining.ts";
import * as mining30 from "../../lib/generated/ipc/mining_30.ts";
import * as proxy from "../../lib/generated/ipc/proxy.ts";
import * as rpc from "../../lib/generated/ipc/rpc.ts";
import { sharedPath, testWith } from "../support/needs.ts";

function typeName(type: Type): string {
  if (typeof type === "string") {
    return type === "any" ? "AnyPointer" : type.replace(/^u?./, (start) => start.toUpperCase());
  }
  return type.kind === "list"
    ? `List(${typeName(type.element)})`
    : "name" in type
    ? type.name
    : "Enum";
}

const layoutOf = ({ fields }: StructType) =>
  fields.map(({ name, type, offset, default: given }) =>
    `${name}:${typeName(type)}/${isPointer(type) ? "ptr" : "bit"}${offset}${
      given ? `=${given}` : ""
    }`
  );

/** A table's fields, without the arguments of generics and defaults of zero. */
const listed = (cell = "") =>
  cell.split(" ").filter(Boolean).map((field) =>
    field.replace(/(Pair\w*)\([^)]*\)/, "$1").replace(/=0$/, "")
  );

/** The calls that we never make: callbacks into wallets, settings, and placeholders. */
const UNUSED =
  /^(ActorCallback|ChainClient|SettingsUpdateCallback|HelpResult|JSONRPCRequest|RPCArg|RPCCommand|Result)\b|^Chain\.(handleRpc|rpcEnableDeprecated|\w+Settings?(List)?|hasAssumedValidChain|waitForNotifications)$/;

for (const table of ["core-30.3", "core-31.1", "core-31.99", "chain-2026-02", "chain-2026-05"]) {
  testWith("shared", `our schemas match the wire table ${table}`, () => {
    const ours: Record<string, unknown> = {
      ...proxy,
      ...init,
      ...echo,
      ...rpc,
      ...chain,
      ...table === "core-30.3" ? mining30 : mining,
      Pair: chain.Pair("any", "any"),
      PairInt64: chain.PairInt64("any"),
    };
    const rows = Deno.readTextFileSync(sharedPath(`wire/${table}.tsv`)).trim().split("\n").slice(1)
      .map((row) => row.split("\t"));
    for (const [kind, name, id, params, results] of rows.filter(([, name]) => !UNUSED.test(name))) {
      const [owner, member] = name.split(".");
      if (kind === "interface") assert.equal((ours[name] as InterfaceType).id, BigInt(id), name);
      if (kind === "struct") {
        assert.deepEqual(layoutOf(ours[name] as StructType), listed(params), name);
      }
      if (kind !== "method" || (owner === "Init" && !params)) continue;
      const method = (ours[owner] as InterfaceType).methods[Number(id)];
      // Init's ordinals change their meaning, so its results are untyped.
      const untyped = (fields: string[]) =>
        owner === "Init" ? fields.map((field) => field.replace(/^result:\w+/, "result")) : fields;
      if (owner !== "Init") assert.ok(method.name.startsWith(member), name);
      // A parameter that an older node lacks comes last, and is passed over there.
      assert.deepEqual(
        layoutOf(method.params).filter((field) =>
          table !== "chain-2026-02" || !field.startsWith("cooldown")
        ),
        listed(params),
        name,
      );
      assert.deepEqual(untyped(layoutOf(method.results)), untyped(listed(results)), name);
    }
    assert.ok(rows.length > 30);
  });
}
