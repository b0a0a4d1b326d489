import { StartupError, storeUnavailable } from "../../../store/store-errors.ts";
import type { BlockStoreSettings } from "./block-store.ts";

export interface S3Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
}

/** Gives credentials that have not expired. `renew` asks for new ones all the same. */
export type CredentialSource = (renew: boolean) => Promise<S3Credentials>;

/** The keys in the settings, or else whatever AWS's own tools would use here. */
export async function openCredentials(settings: BlockStoreSettings): Promise<CredentialSource> {
  const { s3AccessKeyId: accessKeyId, s3SecretAccessKey: secretAccessKey, s3Region: region } = settings;
  if (accessKeyId !== undefined && secretAccessKey !== undefined) return async () => ({ accessKeyId, secretAccessKey });
  if (accessKeyId !== undefined || secretAccessKey !== undefined) {
    throw new StartupError("Give both --s3-access-key-id and --s3-secret-access-key, or neither.");
  }
  const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
  const provide = defaultProvider({ clientConfig: { region } });
  await provide().catch((error: Error) => {
    throw new StartupError(
      `--s3-url needs --s3-access-key-id and --s3-secret-access-key, or credentials from AWS's provider chain, which says: ${error.message}`,
    );
  });
  return (renew) =>
    provide({ forceRefresh: renew }).catch((error: unknown) => {
      throw storeUnavailable("The block store's credentials could not be renewed.", error);
    });
}
