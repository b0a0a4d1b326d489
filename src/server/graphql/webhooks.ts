import type { LoggedDelivery, LogPage, WebhookStatus } from "../features/webhooks/index.ts";
import type { Builder } from "./builder.ts";

export function defineWebhooks(builder: Builder): void {
  const WebhookType = builder.objectRef<WebhookStatus>("Webhook").implement({
    fields: (t) => ({
      name: t.string({ resolve: ({ key }) => key.webhook }),
      origin: t.exposeString("origin", { description: "Its address, without the path." }),
      secret: t.exposeString("secret", { description: "For any Standard Webhooks library." }),
      pending: t.field({
        type: "Count",
        description: "Messages not yet delivered.",
        resolve: ({ pending }) => pending.count,
      }),
      pendingSince: t.field({ type: "Timestamp", nullable: true, resolve: ({ pending }) => pending.oldestAt }),
    }),
  });

  const DeliveryType = builder.objectRef<LoggedDelivery>("WebhookDelivery").implement({
    fields: (t) => ({
      id: t.exposeID("id", { description: "The `webhook-id` header." }),
      container: t.exposeID("containerId"),
      revision: t.expose("revision", { type: "Count" }),
      missedFrom: t.expose("missedFrom", {
        type: "Count",
        nullable: true,
        description: "Set if it tells of dropped messages, from this revision through `revision`.",
      }),
      pending: t.boolean({ resolve: ({ pending }) => pending === 1 }),
      queuedAt: t.expose("queuedAt", { type: "Timestamp" }),
      attempts: t.exposeInt("attempts"),
      nextAttemptAt: t.expose("dueAt", { type: "Timestamp", nullable: true }),
      lastAttemptAt: t.expose("lastAttemptAt", { type: "Timestamp", nullable: true }),
      lastStatus: t.exposeInt("lastStatus", { nullable: true, description: "Null if there was no answer." }),
      lastError: t.exposeString("lastError", { nullable: true }),
      payload: t.field({
        type: "JSON",
        nullable: true,
        resolve: (delivery, _, { services, operation }) => services.webhooks.payloadOf(delivery, operation.work),
      }),
    }),
  });

  const DeliveryPageType = builder.objectRef<LogPage>("WebhookDeliveryPage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [DeliveryType] }),
      cursor: t.exposeString("cursor", { nullable: true }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  builder.queryFields((t) => ({
    webhooks: t.field({
      type: [WebhookType],
      description: "The deployed webhooks. Needs the app's secret.",
      args: { app: t.arg.id() },
      resolve: (_, { app }, { services, caller }) => services.webhooks.list(caller, app),
    }),
    webhookDeliveries: t.field({
      type: DeliveryPageType,
      description: "A webhook's messages, newest first. Needs the app's secret.",
      args: {
        app: t.arg.id(),
        webhook: t.arg.string({ required: true }),
        container: t.arg.id({ description: "An id, not an alias." }),
        pending: t.arg.boolean(),
        first: t.arg.int({ defaultValue: 100 }),
        after: t.arg.string(),
      },
      resolve: (_, request, { services, caller }) =>
        services.webhooks.log(caller, { ...request, first: request.first ?? 100 }),
    }),
  }));

  builder.mutationFields((t) => ({
    resendWebhookDelivery: t.field({
      type: DeliveryType,
      description:
        "Sends a delivered message again, with the same id, or tries a pending one now. Needs the app's secret.",
      args: { app: t.arg.id(), webhook: t.arg.string({ required: true }), id: t.arg.id({ required: true }) },
      resolve: (_, { id, ...ref }, { services, caller }) => services.webhooks.resend(caller, ref, id),
    }),
    rotateWebhookSecret: t.string({
      description:
        "Gives a new secret. Messages are signed with the last one too, for 24 hours. Needs the app's secret.",
      args: { app: t.arg.id(), webhook: t.arg.string({ required: true }) },
      resolve: (_, ref, { services, caller }) => services.webhooks.rotateSecret(caller, ref),
    }),
  }));
}
