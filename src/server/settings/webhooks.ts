import { bytes, milliseconds, seconds } from "./setting.ts";

export const webhookSettings = {
  webhookTimeoutSeconds: seconds(10, "How long a webhook's receiver may take to answer."),
  webhookRetryMs: milliseconds(
    1000,
    "The wait after a message's first failure. It doubles each time, up to 10 minutes.",
  ),
  webhookRetentionSeconds: seconds(3 * 24 * 3600, "How long a webhook's message is tried, and kept in the log."),
  maxWebhookBytes: bytes(
    256 * 1024 * 1024,
    "The size of the messages that one app's webhooks keep, waiting or in the log. Each webhook has an equal share.",
  ),
};
