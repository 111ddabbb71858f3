// A press while the form is under way would send its code a second time.
document.querySelector('button').disabled = true;
document.forms[0].submit();
