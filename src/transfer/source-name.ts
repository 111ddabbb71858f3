/** What an operator may call a source. */
export const SOURCE_NAME = /^(?!portico-)[\w.-]{1,64}$/;
