// A client is named after a release line, so the spec of a development build gets what the release
// added later. Only what the development build cannot contradict is here: new optional parameters
// and fields, and fields that it always sends though its docs call them optional.

import {
  type Field,
  indexByName,
  makeField,
  type Method,
  objectOf,
  type Param,
  type Shape,
  type Spec,
} from "../model.ts";
import { parseVersion } from "../version.ts";
import { findShapes, findTargets, inParam, inResult, type Place } from "./places.ts";

/** Adds a field or a parameter, unless the spec is from a build that already has it. */
function addIfMissing<Member extends Field>(members: Member[], member: Member): void {
  if (!members.some(({ name }) => name === member.name)) members.push(member);
}

function fieldsAt(methods: ReadonlyMap<string, Method>, place: Place): Partial<Field>[] {
  return findTargets(methods.get(place.method), place);
}

function optionalField(name: string, shape: Shape): Field {
  return makeField(name, shape, true);
}

function feeEstimateOptions(): Param {
  const members = [
    { ...optionalField("fee_rate_estimator", { kind: "string" }), default: "auto" },
    { ...optionalField("verbosity", { kind: "number" }), default: 1 },
  ];
  const field = optionalField("options", objectOf(members));
  return { ...field, aliases: [], isOptionsObject: true, isReleaseOnly: true };
}

function mempoolHealthStatistics(): Field {
  const names = ["block_height", "block_weight", "mempool_txs_weight"];
  const item = objectOf(names.map((name) => makeField(name, { kind: "number" })));
  return optionalField("mempool_health_statistics", { kind: "array", item });
}

/** 31.99 gives these defaults as strings, though they are not values that it takes. */
function correctDefaults(methods: ReadonlyMap<string, Method>): void {
  const described = [
    inParam("getdeploymentinfo", "blockhash"),
    inParam("descriptorprocesspsbt", "sighashtype"),
    inParam("signrawtransactionwithkey", "sighashtype"),
    inParam("signrawtransactionwithwallet", "sighashtype"),
    inParam("walletprocesspsbt", "sighashtype"),
  ];
  for (const param of described.flatMap((place) => fieldsAt(methods, place))) {
    if (typeof param.default !== "string") continue;
    param.defaultHint = param.default;
    delete param.default;
  }
  for (const member of fieldsAt(methods, inParam("send", "options", "include_watching"))) {
    member.default = false;
  }
}

/** The differences between the help pages of 31.99 and of 32.0. */
function addRelease32(methods: ReadonlyMap<string, Method>): void {
  const estimate = methods.get("estimatesmartfee");
  if (estimate) addIfMissing(estimate.params, feeEstimateOptions());
  for (const { fields } of findShapes(methods, inResult("estimatesmartfee"), "object")) {
    addIfMissing(fields, optionalField("estimator", { kind: "string" }));
    addIfMissing(fields, mempoolHealthStatistics());
  }
  for (const { fields } of findShapes(methods, inResult("getnetworkinfo"), "object")) {
    addIfMissing(fields, optionalField("asmap_version", { kind: "string", isHex: true }));
  }
  for (const shape of findShapes(methods, inResult("listunspent", "scriptPubKey"), "string")) {
    shape.isHex = true;
  }

  const alwaysSent = [
    inResult("getwalletinfo", "keypoolsize_hd_internal"),
    inResult("listwalletdir", "wallets", "warnings"),
  ];
  for (const field of alwaysSent.flatMap((place) => fieldsAt(methods, place))) {
    field.optional = false;
  }
  correctDefaults(methods);
}

/** Brings the spec of Core 31.99 up to 32.0, in place, and gives it back. Others stay as they are. */
export function followRelease(spec: Spec): Spec {
  const version = parseVersion(spec.version);
  if (spec.title.startsWith("Bitcoin Core") && version?.preview && version.major === 32) {
    addRelease32(indexByName(spec.methods));
    spec.release = "32.0";
  }
  return spec;
}
