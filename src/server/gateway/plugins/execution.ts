import { type ExecutionResult, type GraphQLSchema, isObjectType } from "graphql";
import { isAsyncIterable, mapAsyncIterator } from "graphql-yoga";
import { TidemarkError } from "../../../core/errors.ts";
import { lengthOf } from "../../rendered.ts";
import type { CallContext, GatewayPlugin } from "../call.ts";
import { type OperationArgs, parsedBytes, perOperation } from "../documents.ts";
import type { Peer, Serving } from "../endpoint.ts";
import { withStatus } from "../errors.ts";
import { Plan } from "../plan.ts";
import { answerTooLarge, type RenderedPages } from "../rendered-pages.ts";
import { shuttingDown } from "../route.ts";
import { Run } from "../run.ts";
import { share } from "../sharing.ts";
import type { Variables } from "../variables.ts";

type Result = ExecutionResult | Promise<ExecutionResult>;

/** What an operation in progress takes beside its request, and what a subscription adds. */
const OPERATION_BYTES = 3 * 1024;
const SUBSCRIPTION_BYTES = 4 * 1024;

/** Gives each operation its caller's context, before any other plugin sees it, and has it wait for its turn. */
export function useCallerContext(): GatewayPlugin {
  return {
    onParams({ context }) {
      const { work } = withNewRun(context, false).operation;
      work.keepRequest(OPERATION_BYTES);
      return work.begin();
    },
  };
}

function withNewRun(context: CallContext, isEvent: boolean): CallContext & { operation: Run } {
  const { call } = context;
  if (call.left) throw call.signal.reason;
  const operation = new Run(call, isEvent);
  return Object.assign(context, call.endpoint.createContext((call.peer as Peer).caller, operation), { operation });
}

/**
 * Runs documents compiled, lets resolvers hand in pages that the database has rendered, and resolves an event once for
 * all who have the same view. With `hasUserCode` each subscriber has its own, since that code may tell them apart.
 */
export function useCompiledDocuments(
  { settings, connections }: Serving,
  { schema, pages, hasUserCode }: { schema: GraphQLSchema; pages: RenderedPages; hasUserCode: boolean },
): GatewayPlugin {
  const planOf = perOperation((chosen) => new Plan(chosen));
  const sharedEvents = new WeakMap<object, Map<Plan, Result>>();
  const ownResolvers = resolversOf(schema);
  let isSchemaUntouched = true;

  /** A rendered page skips its records' resolvers, so there is none if a plugin has put its own around them. */
  function offerSplicing(args: OperationArgs, operation: Run, spend: (length: number) => void): void {
    if (!isSchemaUntouched || args.schema !== schema) return;
    operation.splice = (path, json) => {
      spend(lengthOf(json));
      operation.splices.push({ path, json });
    };
  }

  function checkEventLength(length: number): void {
    if (length > settings.maxResponseBytes) throw answerTooLarge(settings.maxResponseBytes);
  }

  function run(plan: Plan, root: unknown, context: { operation: Run }, variables: Variables): Result {
    const withPages = (result: ExecutionResult): ExecutionResult => {
      if (result.errors) context.operation.assertWithinBudget();
      for (const splice of context.operation.splices) pages.attach(result, splice);
      return result;
    };
    const result = plan.run(root, context, variables);
    return result instanceof Promise ? result.then(withPages) : withPages(result);
  }

  function execute(args: OperationArgs): Result {
    const context = args.contextValue as CallContext & { operation: Run };
    const plan = planOf(args);
    if (context.call.isMutation) context.call.work.hasEffects = true;
    offerSplicing(args, context.operation, (length) => context.call.spend("maxResponseBytes", length, settings));
    const result = run(plan, args.rootValue, context, plan.readVariables(args.variableValues ?? {}));
    return context.call.isMutation && result instanceof Promise ? context.call.finishWrite(result) : result;
  }

  async function subscribe(args: OperationArgs): Promise<AsyncIterable<ExecutionResult> | ExecutionResult> {
    const context = args.contextValue as CallContext & { operation: Run };
    const plan = planOf(args);
    const variables = plan.readVariables(args.variableValues ?? {});
    const subscribedAt = Date.now();
    offerSplicing(args, context.operation, checkEventLength);
    const source = await plan.subscribe(context, variables);
    if (!isAsyncIterable(source)) return source;

    function resolve(event: unknown): Result {
      const ofEvent = withNewRun({ ...context }, true);
      offerSplicing(args, ofEvent.operation, checkEventLength);
      return run(plan, event, ofEvent, variables);
    }

    return mapAsyncIterator(context.call.relay?.(source) ?? source, (event) => {
      if (!context.call.relay) connections.onEvent?.(event, subscribedAt);
      const shareKey = (event as { shareKey?: object } | null)?.shareKey;
      if (!shareKey || !plan.shareable || hasUserCode) return resolve(event);
      let results = sharedEvents.get(shareKey);
      if (!results) {
        results = new Map();
        sharedEvents.set(shareKey, results);
      }
      return share(results, plan, () => resolve(event));
    });
  }

  return {
    onYogaInit() {
      isSchemaUntouched = resolversOf(schema).every((resolver, at) => resolver === ownResolvers[at]);
    },
    onExecute: ({ setExecuteFn }) => setExecuteFn((args) => execute(args as OperationArgs)),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn((args) => subscribe(args as OperationArgs)),
  };
}

function resolversOf(schema: GraphQLSchema): unknown[] {
  const types = Object.values(schema.getTypeMap()).filter(isObjectType);
  return types.flatMap((type) => Object.values(type.getFields()).map((field) => field.resolve));
}

/** Counts each subscription against its caller's limit, and ends it when the caller's credential lapses. */
export function useSubscriptionLimits({ connections, traffic }: Serving): GatewayPlugin {
  return {
    onExecute({ context: { call } }) {
      if (call.relay) throw new TidemarkError("BAD_INPUT", "This socket takes only subscriptions.");
    },
    onSubscribe({ context: { call }, args }) {
      if (!call.takesStream) {
        const message = 'A subscription needs a WebSocket, or a request of its own with "Accept: text/event-stream".';
        throw withStatus(400, new TidemarkError("BAD_INPUT", message));
      }
      if (connections.draining) throw shuttingDown();
      call.work.keep(SUBSCRIPTION_BYTES);
      call.work.keep(parsedBytes(args.document.tokenCount ?? 0, args.document.loc?.end ?? 0), args.document);
      // A transport that relays events does its own counting.
      if (call.relay) return;
      const { caller, address } = call.peer as Peer;
      const release = traffic.openSubscription(caller, address, (error) => call.fail(error));
      call.isSubscription = true;
      connections.subscriptions++;
      call.onLeave(() => {
        release();
        connections.subscriptions--;
      });
    },
  };
}
