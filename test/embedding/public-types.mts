// What the server's and the caches' public types must say, and must refuse. It is compiled and never run.
import { createServer as createHttpServer } from "node:http";
import { InMemoryCache } from "@apollo/client";
import { useOperationFieldPermissions } from "@envelop/operation-field-permissions";
import { cacheExchange } from "@urql/exchange-graphcache";
import fastify from "fastify";
import type { Plugin, YogaServerInstance } from "graphql-yoga";
import {
  type createServer,
  createTidemark,
  type DataPage,
  type DataRecord,
  type ResolverContext,
  type Settings,
  type TidemarkOptions,
} from "tidemark";
import { apolloCacheConfig, urqlCacheConfig } from "tidemark/graphql-cache";
import { expectTypeOf } from "vitest";

expectTypeOf<Parameters<typeof createServer>>().toEqualTypeOf<Parameters<typeof createTidemark>>();
expectTypeOf<Partial<Settings>>().toExtend<TidemarkOptions>();

const yogaPlugin: Plugin = { onParams: ({ params }) => void params.query };
// biome-ignore lint/correctness/useHookAtTopLevel: an Envelop plugin, not a React hook
const envelopPlugin = useOperationFieldPermissions<ResolverContext>({ getPermissions: ({ caller }) => caller.appId });

const tidemark = await createTidemark({
  inMemory: true,
  basePath: "/sync",
  plugins: [yogaPlugin, envelopPlugin],
  extendSchema(builder, { Record }) {
    builder.queryField("todo", (t) =>
      t.field({
        type: Record,
        nullable: true,
        args: { id: t.arg.id({ required: true }), since: t.arg({ type: "Timestamp" }) },
        resolve(_, args, context) {
          expectTypeOf(args.id).toEqualTypeOf<string>();
          expectTypeOf(args.since).toEqualTypeOf<number | null | undefined>();
          expectTypeOf<keyof typeof context>().toEqualTypeOf<"caller" | "data">();
          expectTypeOf(context.caller.subject).toEqualTypeOf<string | null>();
          expectTypeOf(context.data.find).returns.resolves.toEqualTypeOf<DataPage>();
          expectTypeOf(context.data.get).returns.resolves.toEqualTypeOf<DataRecord | null>();
          // @ts-expect-error a change needs a known op
          void context.data.commit("home", [{ op: "PATCH", collection: "todos" }]);
          // @ts-expect-error values are in their JSON form
          void context.data.commit("home", [{ op: "CREATE", collection: "todos", set: { due: new Date() } }]);
          return context.data.get("home", "todos", args.id);
        },
      }),
    );
    // @ts-expect-error a field is non-null unless it says otherwise
    builder.queryField("missing", (t) => t.string({ resolve: () => null }));
    // @ts-expect-error a Record comes from `data`
    builder.queryField("madeUp", (t) => t.field({ type: Record, resolve: () => ({ id: "a" }) }));
    // @ts-expect-error Record can be returned, but not given more fields
    builder.objectField(Record, "more", (t) => t.string({ resolve: () => "" }));
  },
});

expectTypeOf<keyof typeof tidemark>().toEqualTypeOf<"handle" | "upgrade" | "yoga" | "newAdminKey" | "close">();
expectTypeOf((tidemark.yoga as YogaServerInstance<object, object>).graphqlEndpoint).toEqualTypeOf<string>();
createHttpServer(tidemark.handle).on("upgrade", tidemark.upgrade);
fastify().addHook("onRequest", (request, reply, next) => tidemark.handle(request.raw, reply.raw, next));
// @ts-expect-error there is no such option
await createTidemark({ prefix: "/sync" });

new InMemoryCache(apolloCacheConfig);
new InMemoryCache({ typePolicies: { ...apolloCacheConfig.typePolicies, Mine: { keyFields: ["slug"] } } });
cacheExchange(urqlCacheConfig);
cacheExchange({ keys: { ...urqlCacheConfig.keys, Mine: () => null } });
