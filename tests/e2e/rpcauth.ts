import { createHmac } from "node:crypto";

/** The flag that gives a node one more login, beside its cookie. */
export function rpcauthFlag(user: string, password: string): string {
  const salt = "0123456789abcdef";
  return `-rpcauth=${user}:${salt}$${createHmac("sha256", salt).update(password).digest("hex")}`;
}
