/** Set by build.mjs. */
declare const CHINESE_MESSAGES_URL: string;
