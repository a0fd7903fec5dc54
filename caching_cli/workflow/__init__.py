"""The library's verbs. Users and files are numbered from 1 here, from 0 below."""
