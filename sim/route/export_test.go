package route

var Way = Navigator.way
