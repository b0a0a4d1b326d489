import { prismaAdapter } from "better-auth/adapters/prisma";
import { modelsOf } from "../database.ts";
import type { Store } from "../store.ts";

/** What better-auth calls each of our models. */
export const MODEL_NAMES = {
  user: "accountUser",
  account: "accountLogin",
  session: "accountSession",
  verification: "accountChallenge",
};

interface Arguments {
  where?: { id?: unknown };
  data?: object;
}
type Delegate = Record<string, (args: Arguments) => Promise<unknown>>;

const BY_CONDITION = ["findFirst", "findMany", "count", "update", "updateMany", "delete", "deleteMany"];

/**
 * better-auth's Prisma adapter, over one app's rows and no others. It is given no transactions: it would hash
 * passwords inside them, while SQLite's one writer waited.
 */
export function adapterFor(store: Store, appId: string): ReturnType<typeof prismaAdapter> {
  const models = modelsOf(store) as unknown as Record<string, Delegate>;
  const scoped = Object.values(MODEL_NAMES).map((name) => [name, within(appId, name, models[name] as Delegate)]);
  // The provider only chooses among features that these tables do not use, so one does for both databases.
  return prismaAdapter(Object.fromEntries(scoped), { provider: "sqlite", transaction: false });
}

function within(appId: string, model: string, delegate: Delegate): Delegate {
  const call = (operation: string, args: Arguments) => (delegate[operation] as Delegate[string])(args);
  const scoped: Delegate = { create: (args) => call("create", { ...args, data: { ...args.data, appId } }) };
  for (const operation of BY_CONDITION) {
    // A challenge's id may be derived from an address, so it is unique only within its app.
    const needsKey = model === MODEL_NAMES.verification && (operation === "update" || operation === "delete");
    scoped[operation] = (args) => {
      const where = { ...args.where, appId, ...(needsKey && { appId_id: { appId, id: args.where?.id } }) };
      return call(operation, { ...args, where });
    };
  }
  return scoped;
}
