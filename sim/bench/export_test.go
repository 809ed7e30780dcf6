package bench

var Attended = (*Device).attended
